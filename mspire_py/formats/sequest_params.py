"""sequest.params, alone or inside an SRF file."""

import re
from collections.abc import Iterable, Iterator, Mapping

from mspire_py.formats.infer_modifications import MassModel
from mspire_py.formats.source import Source
from mspire_py.model import modifications
from mspire_py.model.masses import C_TERM, N_TERM
from mspire_py.model.records import Attachment

HEADING = "[SEQUEST]"
# SEQUEST gives these to the variable modifications in turn.
_SYMBOLS = "*#@^~$"
_NUMBER = r"[+-]?\d*\.?\d+"


def recognise(head: str) -> bool:
    return re.match(rf"(?:\s*[;#].*\n)*\s*{re.escape(HEADING)}", head) is not None


def read(source: Source) -> Iterator[Attachment]:
    if not (parameters := parse(line for _, line in source.lines(expect_final_newline=True))):
        raise source.error(None, "it sets no parameter")
    yield Attachment("parameters", parameters)


def parse(lines: Iterable[str]) -> dict[str, str]:
    """An enzyme that is given by its number gets its line of the table as `enzyme_info`."""
    parameters, enzymes = {}, {}
    for line in lines:
        if setting := re.match(r"\s*(\w+)\s*=([^;]*)", line):
            parameters[setting[1]] = setting[2].strip()
        elif enzyme := re.match(r"\s*(\d+)\.\s+(\S.*)", line):
            enzymes[enzyme[1]] = " ".join(enzyme[2].split())
    if (number := parameters.get("enzyme_number")) in enzymes:
        parameters.setdefault("enzyme_info", enzymes[number])
    return parameters


def enzyme_of(text: str | None) -> str | None:
    """Trypsin(KR/P) spares a proline, and Trypsin(KR) does not."""
    name = (text or "").removeprefix("Enzyme:").partition(" ")[0]
    return {"Trypsin(KR/P)": "trypsin", "Trypsin(KR)": "trypsin/p", "No_Enzyme": "nonspecific"}.get(name, name or None)


def mass_model(parameters: Mapping[str, str]) -> MassModel:
    model = MassModel(average=parameters.get("mass_type_parent") == "0")
    for name, value in parameters.items():
        site = {"add_Nterm_peptide": N_TERM, "add_Cterm_peptide": C_TERM}.get(name) or (
            name[4] if re.match("add_[A-Z]_", name) else None
        )
        if site and re.fullmatch(_NUMBER, value) and float(value):
            model.fixed[site] = modifications.canonical(float(value), site, modifications.EXACT, average=model.average)
    variable = re.findall(rf"({_NUMBER})\s+([A-Z]+)", parameters.get("diff_search_options", ""))
    used = (float(shift) for shift, _ in variable if float(shift))
    model.symbols |= dict(zip(_SYMBOLS, used, strict=False))
    # The C terminus comes first, and is marked [.
    terminal = map(float, re.findall(_NUMBER, parameters.get("term_diff_search_options", "")))
    model.symbols |= {symbol: shift for symbol, shift in zip("[]", terminal, strict=False) if shift}
    return model


def stated_symbols(text: str) -> dict[str, float]:
    """From a line such as (M* +15.9949) (STY# +79.9799) (nt] +42.0106)."""
    return {symbol: float(shift) for symbol, shift in re.findall(rf"\([A-Za-z]*([^\w\s]) +({_NUMBER})\)", text)}
