"""Writes PIN, the input of Percolator and mokapot."""

import re
from collections.abc import Iterator, Sequence
from math import log

from mspire_py.formats.writer_records import Outgoing, calculated_mh, flanked, observed_mh
from mspire_py.model.scores import is_informed, known_score

_MOST_CHARGE = 5
_SMALLEST = 1e-300
_BREAKS = re.compile(r"[\x00-\x1f\x85\u2028\u2029]+")
# Percolator gives these columns a meaning of their own.
_RESERVED = {
    "specid",
    "label",
    "scannr",
    "expmass",
    "calcmass",
    "peptide",
    "proteins",
    "filename",
    "rank",
    "charge",
    "rt",
    "retentiontime",
}


def write_pin(searches: Sequence[Outgoing]) -> Iterator[str]:
    """The features are the scores that all the searches have, less any that was computed from the decoy labels."""
    shared = [
        name for name in searches[0].search.score_names if all(name in each.search.score_names for each in searches)
    ]
    own_score = {"score"} if any(each.search.engine == "Percolator" for each in searches) else set()
    names = [name for name in shared if not is_informed(name) and name.lower() not in _RESERVED | own_score]
    if lost := sorted({name for each in searches for name in each.search.score_names} - set(shared)):
        searches[0].warn(f"only some of the searches have these scores, so they are left out: {', '.join(lost)}")
    if not names:
        searches[0].warn(
            "the searches share no score that may be learned from, so Percolator will have little to go on"
        )
    logged = [
        name
        for name in names
        if (known := known_score(name)) and known.name in ("expect", "SpecEValue") and f"ln({name})" not in names
    ]
    added = [f"ln({name})" for name in logged] + (["peptide_length"] if "peptide_length" not in names else [])
    charges = (
        range(1, _MOST_CHARGE + 1) if not any(re.match(r"charge_?\d|z=", name.lower()) for name in names) else range(0)
    )
    several = len({each.search.run for each in searches}) > 1
    columns = [
        "SpecId",
        "Label",
        "ScanNr",
        *(["FileName"] if several else []),
        "ExpMass",
        "CalcMass",
        *names,
        *added,
        *(f"Charge{z}" for z in charges),
    ]
    yield _line(*columns, "Peptide", "Proteins")
    for outgoing in searches:
        run = outgoing.search.run or ""
        for query, hits in outgoing.spectra():
            scan, flags = outgoing.scan_of(query), [int(min(query.charge or 0, _MOST_CHARGE) == z) for z in charges]
            for place, each in enumerate(hits, 1):
                if missing := [name for name in names if name not in each.scores]:
                    outgoing.warn(f"a hit has no {missing[0]}, and a PIN cannot leave it out, so it is written as 0")
                values = [each.scores.get(name, 0) for name in names] + [
                    log(max(each.scores.get(name, 1), _SMALLEST)) for name in logged
                ]
                values += [len(each.hit.peptidoform.sequence)] * (len(added) - len(logged)) + flags
                spec_id = f"{run}_{scan}_{abs(query.charge or 0)}_{each.hit.rank or place}"
                cells = [
                    spec_id,
                    -1 if each.hit.flagged_decoy else 1,
                    scan,
                    *([run] if several else []),
                    f"{observed_mh(query):.6f}",
                    f"{calculated_mh(each):.6f}",
                ]
                yield _line(
                    *cells, *(f"{value:.15g}" for value in values), flanked(each.hit), *each.hit.proteins or [""]
                )


def _line(*cells: object) -> str:
    """The format has no quoting, so a tab or a line break in a name becomes a space."""
    return "\t".join(_BREAKS.sub(" ", each) if isinstance(each, str) else str(each) for each in cells) + "\n"
