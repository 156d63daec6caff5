"""From each run's ions to the rows of ions, peptides and proteins by sample."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from mspire_py.model.arrays import Floats, Ints
from mspire_py.quant import lfq
from mspire_py.quant.plexes import Plexes

Ion = tuple[str, str, int]
"""Its protein group, peptidoform and charge."""
RunIon = tuple[str, str, int]
"""An ion with its plain peptide in place of its group."""


class RunIons(NamedTuple):
    psms: Counter[RunIon]
    areas: dict[RunIon, tuple[float, bool]]
    """Each with whether it was transferred."""
    withheld: set[RunIon]
    """They elute where the run failed, and have no area."""

    def without_charges(self) -> "RunIons":
        """To stand beside a table that adds up the charges."""
        found = RunIons(Counter(), {}, {(*ion[:2], 0) for ion in self.withheld})
        for ion, count in self.psms.items():
            found.psms[*ion[:2], 0] += count
        for ion, (area, moved) in self.areas.items():
            if (key := (*ion[:2], 0)) not in found.withheld:
                held, all_moved = found.areas.get(key, (0, True))
                found.areas[key] = held + area, all_moved and moved
        return found


def ion_matrices(
    fractions: Sequence[Sequence[int | None]],
    of_runs: Iterator[RunIons],
    protein_of: Callable[[str], str | None],
) -> tuple[list[Ion], Floats]:
    """The ions, and for each by sample: its area, the transferred part of that, its PSMs, and 1 if it is withheld.

    `fractions` has those of each sample's runs, and `of_runs` follows that order.
    """
    numbers: dict[Ion, int] = {}
    cells = []

    def add(layer: int, column: int, values: Iterable[tuple[RunIon, float]]) -> None:
        kept = [
            (numbers.setdefault((protein, *ion[1:]), len(numbers)), value)
            for ion, value in values
            if (protein := protein_of(ion[0]))
        ]
        cells.append((layer, column, np.array(kept).reshape(-1, 2)))

    for column, of_sample in enumerate(fractions):
        members = [(fraction, *next(of_runs)) for fraction in of_sample]
        # Repeated injections of a fraction are averaged, over those that have the ion.
        having = Counter((fraction, ion) for fraction, _, areas, _ in members for ion in areas)
        for fraction, counts, areas, withheld in members:
            add(0, column, ((ion, area / having[fraction, ion]) for ion, (area, _) in areas.items()))
            add(1, column, ((ion, area / having[fraction, ion]) for ion, (area, moved) in areas.items() if moved))
            add(2, column, counts.items())
            add(3, column, ((ion, 1) for ion in withheld if not having[fraction, ion]))
    layers = np.zeros((4, len(numbers), len(fractions)))
    for layer, column, values in cells:
        np.add.at(layers[layer, :, column], values[:, 0].astype(int), values[:, 1])
    # What the other fractions hold of it is not the sample's amount.
    layers[3] = layers[3] > 0
    layers[:2] *= 1 - layers[3]
    ions = sorted(numbers)
    return ions, layers[:, [numbers[ion] for ion in ions]]


def level_rows(
    ions: list[Ion],
    size: int,
    logs: Floats,
    layers: Floats,
    samples: Sequence[str],
    least_ratios: int,
    plexes: Plexes | None = None,
) -> dict[str, Any]:
    """The rows of one level, whose items are told apart by the first `size` parts of an ion."""
    if not ions:
        return {
            name: np.empty(0)
            for name in ("protein", "item", "sample", "intensity", "transferred_share", "ions", "spectral_count")
        }
    starts = np.flatnonzero([at == 0 or ion[:size] != ions[at - 1][:size] for at, ion in enumerate(ions)])
    group = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(ions)))

    def among(columns: Ints | slice) -> Floats:
        own = logs[:, columns]
        return np.exp(own) if size == 3 else lfq.max_lfq(own, group, len(starts), least_ratios)

    intensity = plexes.joined(among) if plexes else among(slice(None))
    area, transferred, counts, withheld, with_peak = (
        np.add.reduceat(each, starts) for each in (*layers, (layers[0] > 0).astype(int))
    )
    item, sample = cell = np.nonzero(~np.isnan(intensity) | (counts > 0) | (withheld > 0))
    keys = [ions[starts[each]] for each in item]
    columns: dict[str, Any] = {
        name: [key[at] for key in keys] for at, name in enumerate(("protein", "proforma", "charge")[:size])
    }
    share = np.where(np.isnan(intensity[cell]), np.nan, transferred[cell] / np.maximum(area[cell], 1e-300))
    columns |= {
        "item": item,
        "sample": [samples[each] for each in sample.tolist()],
        "intensity": intensity[cell],
        "transferred_share": share,
    }
    return columns | {
        "ions": with_peak[cell],
        "spectral_count": counts[cell].astype(int),
        "withheld_ions": withheld[cell].astype(int),
    }
