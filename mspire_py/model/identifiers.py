"""Joins two lists of protein ids across their usual spellings."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

_DATABASES = {"sp", "tr", "gi", "ref", "gb", "emb", "dbj", "pir", "pdb", "lcl", "gnl", "up", "nxp"}
_PREFIX = re.compile(r"^(?:\d+\.(?=[a-z])|con__|contam(?:inant)?_|cont_|(?:ipi|uniprot(?:kb)?|sgd):)")
_VERSION = re.compile(r"(?<=\d)\.\d+$|-t\d+(_\d+)?(-p\d+)?$")
# A part that more proteins than this share names their source, and not a protein.
_MOST_SHARING = 100
_ISOFORM = re.compile(r"^([opq]\d[a-z\d]{3}\d|[a-nr-z]\d(?:[a-z][a-z\d]{2}\d){1,2})-\d+$")
_GENE = re.compile(r"\b(?:GN=|gene_symbol:|gene:|locus_tag=)([\w.-]+)|^(\S+) SGDID:")


class Join(NamedTuple):
    rows: list[list[int]]
    """For each protein, the ids that stand for it."""
    joined_ids: set[int]


def _spellings(identifier: str) -> Iterator[tuple[int, str]]:
    """Each key with how loose it is: the whole id, its parts, then those without a version or an isoform's number."""
    whole = identifier.strip().lower()
    yield 0, whole
    for part in re.split(r"[|;]", _PREFIX.sub("", whole)):
        part = _PREFIX.sub("", part)
        if part and part not in _DATABASES and (len(part) > 3 or part == _PREFIX.sub("", whole)):
            yield 1, part
            if (stem := _ISOFORM.sub(r"\1", _VERSION.sub("", part))) != part:
                yield 2, stem


def join(accessions: Sequence[str], ids: Sequence[str], descriptions: Mapping[str, str | None] | None = None) -> Join:
    """Each protein takes the ids that match it most strictly. A gene name in its description is the last resort."""
    index: dict[str, list[tuple[int, int]]] = {}
    for row, identifier in enumerate(ids):
        for looseness, key in _spellings(identifier):
            index.setdefault(key, []).append((looseness, row))
    spellings = [list(dict.fromkeys(_spellings(accession))) for accession in accessions]
    sharing = Counter(key for keys in spellings for key in keys)
    rows = []
    for accession, own_keys in zip(accessions, spellings, strict=True):
        keys = [key for key in own_keys if sharing[key] <= _MOST_SHARING]
        for gene in _GENE.finditer((descriptions or {}).get(accession) or ""):
            keys.append((5, _VERSION.sub("", (gene[1] or gene[2]).lower())))
        found = [
            (own + other, row)
            for own, key in keys
            for other, row in index.get(key, ())
            # Two ids with bars may share a plain word, such as "generic", and be different proteins.
            if not (key.isalpha() and own < 5 and "|" in accession and "|" in ids[row])
        ]
        strictest = min(found, default=(0, 0))[0]
        rows.append(sorted({row for looseness, row in found if looseness == strictest}))
    return Join(rows, {row for each in rows for row in each})


def without_gene(description: str | None) -> str | None:
    """Less the gene that is added at the end of one from another program's table."""
    return re.sub(r"(?:^| )GN=\S+$", "", description or "") or None


def gene_of(description: str | None) -> str | None:
    found = _GENE.search(description or "")
    return found[1] or found[2] if found else None
