"""Where enzymes cut."""

import re
from functools import cache

from mspire_py.model.errors import MspireError

# The rules that search engines use. Each matches the empty string at a cut.
RULES = {
    "trypsin": "(?<=[KR])(?!P)",
    "trypsin/p": "(?<=[KR])",
    "lys-c": "(?<=K)(?!P)",
    "lys-c/p": "(?<=K)",
    "lys-n": "(?=K)",
    "arg-c": "(?<=R)(?!P)",
    "arg-c/p": "(?<=R)",
    "asp-n": "(?=D)",
    "glu-c": "(?<=E)(?!P)",
    "glu-c/de": "(?<=[DE])(?!P)",
    "chymotrypsin": "(?<=[FWYL])(?!P)",
    "pepsin-a": "(?<=[FL])",
    "elastase": "(?<=[ALIV])(?!P)",
    "lysarginase": "(?=[KR])",
    "cnbr": "(?<=M)",
    "nonspecific": "",
}


def _spelling(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.lower())


@cache
def cleavage_pattern(enzyme: str) -> re.Pattern[str]:
    """A cut lies at the end of each match. Enzymes joined by + act together."""
    return re.compile("|".join(f"(?:{_rule(name)})" for name in enzyme.split("+")))


def _rule(name: str) -> str:
    own = {_spelling(key): rule for key, rule in RULES.items()}
    if _spelling(name) in own:
        return own[_spelling(name)]
    from pyteomics.parser import expasy_rules

    expasy: dict[str, str] = {_spelling(key): rule for key, rule in expasy_rules.items()}
    if _spelling(name) in expasy:
        return expasy[_spelling(name)]
    raise MspireError(
        f'there is no enzyme "{name}". Choose from {", ".join(RULES)}, or an ExPASy name such as thermolysin.'
    )


def cut_sites(sequence: str, enzyme: str) -> list[int]:
    """The ends of a sequence and every cut between them."""
    return sorted({0, len(sequence), *(cut.end() for cut in cleavage_pattern(enzyme).finditer(sequence))})


def enzyme_of_search(stated: str | None) -> str | None:
    """Trypsin if the search does not say; None if its sites are not known."""
    name = "trypsin" if not stated or stated.lower() in ("trypsin (kr)", "stricttrypsin") else stated.lower()
    try:
        return name if name != "nonspecific" and cleavage_pattern(name) else None
    except MspireError:
        return None
