"""The tags in protein names that mark decoys and contaminants."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

DECOY_TAGS = (
    *("DECOY_", "DECOY-", "DECOY:", "DECOY", "REV__", "rev_", "rev-", "Reverse_", "Reversed_", "XXX_", "XXX."),
    *("random_seq_", "Random_", "RND_", "shuffled_", "shuffle_", "SHUFF_", "SHF_", "INV_", "###REV###", "###RND###"),
    *("_DECOY", "-DECOY", "_REVERSED", ":reversed", "_REVERSE", "_rev", "_shuffled"),
)
# Entrapment proteins, which are targets, carry this one inside their names.
_ONLY_AS_PREFIX = {"random_"}
# Real entry names such as REV_HV1H2 and INV_MAIZE look tagged.
_UNIPROT_ENTRY = re.compile(r"(?:^|\|)(?:REV|INV|RND|SHF)_[A-Z9][A-Z0-9]{2,4}$")
_MOST_LOOKALIKES, _FEW = 0.05, 3
_UNMISTAKABLE = re.compile(r"decoy|revers(e_|ed)|shuffl|xxx|###|random_seq|rev__", re.IGNORECASE)
# In a description: at its start or its end. "Reverse transcriptase" is a protein.
_IN_DESCRIPTION = re.compile(r"^\W*(decoy|reversed|shuffled)\b|\b(decoy|reversed|shuffled)\W*$", re.IGNORECASE)
_LEAST_DESCRIBED = 0.1

_CONTAMINANT = re.compile(r"(?:^|[|_])(?:CON__|(?i:contaminant|contam|cont|crap)[_|:-]|cRAP\d)|^CON_(?![A-Z]{3,5}$)")
_COPY = re.compile(r"\.copy\d+$")


@dataclass(frozen=True)
class DecoyTag:
    text: str
    whole_word: bool = True
    """Whether it must stand apart from the letters around it."""

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        escaped = re.escape(self.text)
        if not self.whole_word:
            return re.compile(escaped)
        if self.text.lower() in _ONLY_AS_PREFIX:
            return re.compile("^" + escaped, re.IGNORECASE)
        if self.text[0].isalnum():
            return re.compile(r"(?<![A-Za-z0-9])" + escaped, re.IGNORECASE)
        return re.compile(escaped + (r"(?![A-Za-z0-9])" if self.text[-1].isalnum() else ""), re.IGNORECASE)

    def marks(self, accession: str) -> bool:
        return self._pattern.search(accession) is not None

    def marked(self, accessions: Iterable[str]) -> list[str]:
        text = self.text.lower()  # The test of the letters alone is far quicker, and mostly settles it.
        return [each for each in accessions if text in each.lower() and self._pattern.search(each)]

    def target_of(self, accession: str) -> str | None:
        """The accession without the tag; None where that leaves only a serial number."""
        target = _COPY.sub("", self._pattern.sub("", accession, count=1)).strip("_")
        return None if target.isdigit() and self.text.lower().startswith(("random", "decoy")) else target or None

    def as_written(self, accession: str) -> tuple[str, str]:
        """The tag in this accession's own case, and its place there."""
        found = self._pattern.search(accession)
        assert found
        return found[0], "prefix" if found.start() == 0 else "suffix" if found.end() == len(accession) else "infix"


_KNOWN_TAGS = [DecoyTag(text) for text in DECOY_TAGS]


def has_decoy_tag(accession: str) -> bool:
    name = _UNIPROT_ENTRY.sub("", accession)
    return any(tag.marks(name) for tag in _KNOWN_TAGS)


def copy_name(accession: str, tag: str, copy: int) -> str:
    """The name of a protein's first, second, ... decoy."""
    return tag + accession + (f".copy{copy}" if copy > 1 else "")


def users_tag(text: str, accessions: Collection[str]) -> DecoyTag:
    """A tag given by hand stands apart if it ever does, so that "rev" need not catch "PREVIN"."""
    apart = DecoyTag(text)
    return apart if any(map(apart.marks, accessions)) else DecoyTag(text, whole_word=False)


def detect_decoy_tags(accessions: Collection[str], declared: Collection[str] = ()) -> list[tuple[DecoyTag, int]]:
    """The tags in use, commonest first, each with the number of accessions that no earlier one marks."""
    everything = "\n".join(accessions).lower()
    candidates = [DecoyTag(text) for text in (*declared, *DECOY_TAGS) if text.lower() in everything]
    left = {tag: set(tag.marked(accessions)) for tag in candidates}
    found = []
    while left:
        marked = left.pop(tag := max(left, key=lambda each: len(left[each])))
        if marked and _is_supported(tag, marked, accessions, declared):
            found.append((tag, len(marked)))
            left = {each: own - marked for each, own in left.items()}
    return found


def _is_supported(tag: DecoyTag, marked: set[str], accessions: Collection[str], declared: Collection[str]) -> bool:
    """A list that was cut short has few decoys, but their tag is just as programs write it. HIV1_Rev's is not."""
    is_common = len(marked) >= _MOST_LOOKALIKES * len(accessions)
    if is_common and len(marked) >= _FEW:
        return True
    for name in marked:
        text, place = tag.as_written(name)
        is_usual = text in declared or text in DECOY_TAGS or text.isupper()
        is_prefix = place == "prefix" and text in DECOY_TAGS and not text.isalpha()
        if (is_common and is_usual) or (
            not _UNIPROT_ENTRY.search(name)
            and (
                text in declared
                or is_prefix
                or (is_usual and _UNMISTAKABLE.search(text))
                or tag.target_of(name) in accessions
            )
        ):
            return True
    return False


def described_as_decoys(descriptions: Mapping[str, str], count: int) -> tuple[str, list[str]] | None:
    """The word that the descriptions of a good share of `count` proteins start or end with, and their accessions."""
    marked: dict[str, list[str]] = {}
    for accession, description in descriptions.items():
        if found := _IN_DESCRIPTION.search(description):
            marked.setdefault(found[1] or found[2], []).append(accession)
    word = max(marked, key=lambda each: len(marked[each]), default="")
    return (word, marked[word]) if word and len(marked[word]) >= max(_FEW, _LEAST_DESCRIBED * count) else None


def is_contaminant(accession: str, tag: str | None = None) -> bool:
    return tag in accession if tag else _CONTAMINANT.search(accession) is not None
