"""Writes SQT and PIN."""

import re
from collections.abc import Iterator, Sequence
from math import isnan, log

from mspire_py.formats.writer_records import Outgoing, Scored, flanked
from mspire_py.model.masses import PROTON
from mspire_py.model.records import Query
from mspire_py.model.scores import is_informed, known_score, score_position
from mspire_py.model.version import VERSION

_MOST_CHARGE = 5
_SMALLEST = 1e-300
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


def _observed(query: Query) -> float:
    """MH+, or 0 if it is not known."""
    return (
        query.precursor_mz * abs(query.charge) - (query.charge - 1) * PROTON
        if query.precursor_mz and query.charge
        else 0.0
    )


def _calculated(scored: Scored) -> float:
    return 0.0 if isnan(scored.hit.peptidoform.mass) else scored.hit.peptidoform.mass + PROTON


def write_sqt(searches: Sequence[Outgoing]) -> Iterator[str]:
    """It has room for two scores beside deltaCn.

    They are xcorr and Sp where there are those, and the header names them.
    """
    (outgoing,) = searches
    search, names = outgoing.search, outgoing.search.score_names

    def first_of(*wanted: str | None) -> str:
        places = (score_position(name, names) for name in wanted if name)
        return next((names[at] for at in places if at is not None), "")

    main = first_of("xcorr", outgoing.main_score)
    slots = first_of("sprank"), first_of("deltacn"), main, first_of("sp", *{outgoing.main_score} - {main})
    slots += first_of("matched_ions", "num_matched_ions"), first_of("total_ions", "tot_num_ions")  # type: ignore[assignment]
    if lost := [name for name in names if name not in slots]:
        outgoing.warn(f"SQT has no room for these scores: {', '.join(lost)}")
    first, second = (re.sub(r"\s", "_", name) or "no" for name in slots[2:4])
    header = {
        "SQTGenerator": search.engine or "mspire",
        "SQTGeneratorVersion": search.engine_version or VERSION,
        "SpectrumFile": search.run,
    }
    header |= {
        "Database": search.database,
        "EnzymeName": search.enzyme,
        "PrecursorMasses": "MONO",
        "decoy_prefix": outgoing.decoy_tag,
    }
    header["Comment"] = (
        f"Line fields: M, rank, Sp rank, MH+, deltaCn, {first} score, {second} score, ions matched, ions in all, "
        "peptide"
    )
    yield "".join(f"H\t{name}\t{' '.join(value.split())}\n" for name, value in header.items() if value)
    for query, hits in outgoing.spectra():
        scan = outgoing.scan_of(query)
        lines = [f"S\t{scan}\t{scan}\t{query.charge or 0}\t0\tmspire\t{_observed(query):.6f}\t0\t0\t{len(hits)}"]
        for place, each in enumerate(hits, 1):
            sp_rank, *scores = (f"{each.scores[name]:.15g}" if name in each.scores else "nan" for name in slots)
            lines.append(
                "\t".join(
                    [
                        "M",
                        str(each.hit.rank or place),
                        sp_rank,
                        f"{_calculated(each):.6f}",
                        *scores,
                        flanked(each.hit),
                        "U",
                    ]
                )
            )
            lines += [f"L\t{name}" for name in outgoing.tagged(each.hit) or ["unnamed"]]
        yield "\n".join(lines) + "\n"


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
    added = [f"ln({name})" for name in logged] + ["peptide_length"] * ("peptide_length" not in names)
    charges = (
        range(1, _MOST_CHARGE + 1) if not any(re.match(r"charge_?\d|z=", name.lower()) for name in names) else range(0)
    )
    several = len({each.search.run for each in searches}) > 1
    columns = [
        "SpecId",
        "Label",
        "ScanNr",
        *["FileName"] * several,
        "ExpMass",
        "CalcMass",
        *names,
        *added,
        *(f"Charge{z}" for z in charges),
    ]
    yield "\t".join([*columns, "Peptide", "Proteins"]) + "\n"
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
                    *[run] * several,
                    f"{_observed(query):.6f}",
                    f"{_calculated(each):.6f}",
                ]
                yield (
                    "\t".join(
                        map(
                            str,
                            [
                                *cells,
                                *(f"{value:.15g}" for value in values),
                                flanked(each.hit),
                                *(each.hit.proteins or [""]),
                            ],
                        )
                    )
                    + "\n"
                )
