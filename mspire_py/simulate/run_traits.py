"""What instruments and engines do to a run's spectra and hits. Each function changes a simulated run in place."""

from itertools import groupby

import numpy as np

from mspire_py.model.peptidoform import plain
from mspire_py.model.records import HitBatch, Query
from mspire_py.simulate.study import SimulatedRun

_WIDEST_ISOLATION, _DIA_WINDOW = 20.0, 25.0


def some_hits(batch: HitBatch, rows: list[int]) -> HitBatch:
    """With only their own queries."""
    numbers = {query: number for number, query in enumerate(dict.fromkeys(batch.hits[row].query for row in rows))}
    hits = [batch.hits[row]._replace(query=numbers[batch.hits[row].query]) for row in rows]
    return HitBatch(batch.search, [batch.queries[each] for each in numbers], hits, batch.scores[rows])


def co_isolate(run: SimulatedRun) -> set[int]:
    """Two precursors of one cycle that lie close share a spectrum. Returns the queries of the second ones."""
    by_id, moved = {each.native_id: each for each in run.spectra}, set()
    surveys = np.array([each.rt_s for each in run.spectra if each.ms_level == 1], float)
    queries = run.hits.queries
    for _, group in groupby(range(len(queries)), lambda at: np.searchsorted(surveys, queries[at].rt_s or 0)):
        first, *others = group
        for second in others[:1]:
            host, guest = (by_id[queries[at].native_id or ""] for at in (first, second))
            low, high = sorted((host.precursor_mz or 0, guest.precursor_mz or 0))
            if high - low < _WIDEST_ISOLATION:
                host.isolation_low_mz, host.isolation_high_mz = low - 0.5, high + 0.5
                run.spectra[:] = [each for each in run.spectra if each is not guest]
                queries[second] = queries[first]._replace(
                    charge=guest.precursor_charge, precursor_mz=guest.precursor_mz
                )
                moved.add(second)
    return moved


def number_by_frame(run: SimulatedRun) -> None:
    """As a timsTOF does, so that the few scan numbers come again in every frame."""
    frame = slot = 0
    renamed = {}
    for spectrum in run.spectra:
        frame, slot = (frame + 1, 1) if spectrum.ms_level == 1 else (frame, slot + 1)
        renamed[spectrum.native_id] = spectrum
        spectrum.native_id, spectrum.scan_number = f"frame={frame} scan={slot}", slot

    def follows(query: Query) -> Query:
        spectrum = renamed[query.native_id or ""]
        return query._replace(native_id=spectrum.native_id, scan=spectrum.scan_number)

    run.hits.queries[:] = map(follows, run.hits.queries)


def use_fixed_windows(run: SimulatedRun) -> None:
    """Each fragment scan states only the wide window that holds its ion, as in DIA. Its peaks stay as they were."""
    for spectrum in run.spectra:
        if spectrum.precursor_mz:
            low = spectrum.precursor_mz // _DIA_WINDOW * _DIA_WINDOW if spectrum.precursor_mz < 1000 else 1000
            high = low + _DIA_WINDOW if low < 1000 else 2000
            spectrum.isolation_low_mz, spectrum.isolation_high_mz = low, high
            spectrum.precursor_mz, spectrum.precursor_charge = (low + high) / 2, None


def round_times(run: SimulatedRun) -> None:
    """To a tenth of a second, as Comet prints them."""
    run.hits.queries[:] = [each._replace(rt_s=round(each.rt_s or 0, 1)) for each in run.hits.queries]


def add_twins(run: SimulatedRun) -> None:
    """Some top hits tie with their I and L twin, from a protein that is not in the sample, and listed first."""
    hits, rows = [], []
    for row, hit in enumerate(run.hits.hits):
        sequence, proforma, _ = hit.peptidoform
        if hit.rank == 1 and sequence == proforma and "L" in sequence[:3] and hit.proteins[0].startswith("SIM"):
            twin = plain(sequence.replace("L", "I", 1))
            hits.append(hit._replace(peptidoform=twin, proteins=(f"TWIN_{twin.sequence}",)))
            rows.append(row)
        hits.append(hit)
        rows.append(row)
    run.hits.hits, run.hits.scores = hits, run.hits.scores[rows]
