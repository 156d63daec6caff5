"""What the parts of a pepXML query mean, for the reader and its fast path alike."""

from collections.abc import Callable, Sequence
from typing import Any

from mspire_py.formats.numbers import reals, wholes
from mspire_py.formats.protein_names import tagged
from mspire_py.formats.xml_stream import Element, local_name
from mspire_py.model.masses import mz_of
from mspire_py.model.names import scan_in_title

# The attributes of a hit that have a place of their own. All others are kept as scores.
STRUCTURAL = (
    "hit_rank",
    "peptide",
    "protein",
    "protein_descr",
    "peptide_prev_aa",
    "peptide_next_aa",
    "calc_neutral_pep_mass",
)
LINKED = ("xl", "loop")
# What our own files say where the schema has no way to.
UNKNOWN_ENZYME, UNLOCALISED = "not known", "unlocalised shift"


def query_columns(values: Callable[[str], Sequence[str | None]]) -> list[Sequence[Any]]:
    """The fields of `Query`. `values` gives an attribute of each query."""
    titles, scans = values("spectrum"), wholes("start_scan", values("start_scan"))
    # Mascot writes 0 for every scan.
    scans = [scan or scan_in_title(title) for scan, title in zip(scans, titles, strict=True)]
    charges = [each or None for each in wholes("assumed_charge", values("assumed_charge"))]
    masses = reals("precursor_neutral_mass", values("precursor_neutral_mass"))
    mz = [mz_of(mass, charge) if mass and charge else None for mass, charge in zip(masses, charges, strict=True)]
    native_ids = [own or other for own, other in zip(values("spectrumNativeID"), values("native_id"), strict=True)]
    return [titles, scans, native_ids, charges, mz, reals("retention_time_sec", values("retention_time_sec"))]


def analysis_results(analysis: Element) -> dict[str, tuple[Element, str]]:
    """Results such as peptideprophet_result, as peptideprophet_probability, peptideprophet_fval and so on.

    Each is given as the element and the attribute that hold it.
    """
    scores: dict[str, tuple[Element, str]] = {}
    for result in analysis:
        prefix = local_name(result).removesuffix("result")
        scores |= {prefix + name: (result, name) for name in result.attrib if name != "all_ntt_prob"}
        scores |= {prefix + each.get("name", ""): (each, "value") for each in result.iter("{*}parameter")}
    return scores


def accession_of(protein: str | None, description: str | None, descriptions: dict[str, str]) -> str:
    """Some engines give the whole FASTA header."""
    if protein and " " in protein:
        protein, _, rest = protein.strip().partition(" ")
        description = description or rest
    if protein and description:
        protein = tagged(protein, description)
        descriptions[protein] = description
    return protein or ""
