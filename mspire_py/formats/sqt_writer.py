"""Writes SQT."""

import re
from collections.abc import Iterator, Sequence

from mspire_py.formats.writer_records import Outgoing, calculated_mh, flanked, observed_mh
from mspire_py.model.scores import score_position
from mspire_py.model.version import VERSION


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
        lines = [f"S\t{scan}\t{scan}\t{query.charge or 0}\t0\tmspire\t{observed_mh(query):.6f}\t0\t0\t{len(hits)}"]
        for place, each in enumerate(hits, 1):
            sp_rank, *scores = (f"{each.scores[name]:.15g}" if name in each.scores else "nan" for name in slots)
            lines.append(
                "\t".join(
                    [
                        "M",
                        str(each.hit.rank or place),
                        sp_rank,
                        f"{calculated_mh(each):.6f}",
                        *scores,
                        flanked(each.hit),
                        "U",
                    ]
                )
            )
            lines += [f"L\t{name}" for name in outgoing.tagged(each.hit) or ["unnamed"]]
        yield "\n".join(lines) + "\n"
