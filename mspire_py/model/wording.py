"""Small helps for messages."""

from collections.abc import Iterable

NOUNS = {"psm": "PSM", "ion": "ion", "peptide": "peptide", "protein": "protein group", "transfer": "transfer"}


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def listed(names: Iterable[object], most: int = 8) -> str:
    words = [str(name) for name in names]
    return ", ".join(words[:most]) + (f" and {len(words) - most:,} more" if len(words) > most else "")


def percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def sentence(text: str) -> str:
    """A message that starts with a name, such as a1.mzML, keeps its case."""
    first = text.partition(" ")[0].rstrip(":,")
    text = text[0].upper() + text[1:] if first.isalpha() and first.islower() else text
    return text if text.endswith("?") else text.rstrip(".") + "."
