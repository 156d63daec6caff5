"""`match` beside a tuned OpenMS, on the ion-trap features and true matches of Lange et al. (2008).

python benchmarks/lange.py [ours] [openms]
"""

from collections.abc import Iterable, Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from harness import DATA, print_table, run_parts

from mspire_py.match.run import Method, match
from mspire_py.model.features import Features

STUDIES = {"E. coli": "lange-p1", "M. smegmatis": "lange-p2"}
SEEDS = 10
Group = frozenset[int]
"""Of rows of a fraction's table."""


def fractions(study: str) -> Iterator[tuple[pd.DataFrame, list[Group]]]:
    for truth in sorted((DATA / STUDIES[study]).glob("ground_truth/*.txt")):
        files = sorted((truth.parents[1] / truth.stem[-3:]).glob("*.txt"))
        tables = {each.stem: pd.read_csv(each, sep="\t", names=["mz", "z", "intensity", "rt_s"]) for each in files}
        table = pd.concat(tables, names=["file"]).reset_index("file").reset_index(drop=True)
        lines = filter(None, map(str.split, truth.read_text().splitlines()))
        yield table, [frozenset(row_of(table, *each) for each in np.reshape(words, (-1, 5))) for words in lines]


def row_of(table: pd.DataFrame, file: str, _score: str, _intensity: str, rt_s: str, mz: str) -> int:
    own = table[table.file == Path(file).stem]
    return int((10 * (own.mz - float(mz)).abs() + (own.rt_s - float(rt_s)).abs()).idxmin())


def f1(groups: Iterable[Group], truth: list[Group]) -> float:
    """Of the paper's precision and recall. A wrong match costs nothing unless it touches a true group."""
    group_of = {row: group for group in groups if len(group) > 1 for row in group}
    precision = recall = 0.0
    for true in truth:
        if touched := {group_of[row] for row in true if row in group_of}:
            union = frozenset().union(*touched)
            precision += len(true & union) / len(union)
            recall += len(true & union) / (len(touched) * len(true))
    return 2 * precision * recall / (precision + recall or 1) / len(truth)


def ours(_: Path) -> None:
    def matched(table: pd.DataFrame, seed: int) -> Iterable[Group]:
        columns = (table[name].to_numpy(float) for name in ("mz", "rt_s", "intensity"))
        features = Features(pd.factorize(table.file)[0], *columns, np.zeros(len(table), int))
        found = match(features, {}, None, np.full(len(table), -1), Method(seed=seed))
        return map(frozenset, table.groupby(found.groups.group).indices.values())

    rows = []
    for study in STUDIES:
        every = list(fractions(study))
        scores = [np.mean([f1(matched(table, seed), truth) for table, truth in every]) for seed in range(SEEDS)]
        rows.append([study, *(f"{each(scores):.3f}" for each in (np.mean, min, max))])
    print_table([f"F1 over {SEEDS} seeds", "Mean", "Least", "Most"], rows)


def openms(_: Path) -> None:
    """Pose clustering onto each run in turn, then either grouping. The tolerances are chosen on the answers."""
    ((table, truth),) = fractions("M. smegmatis")
    scores = {}
    for reference in range(table.file.nunique()):
        maps = aligned_maps(table, reference)
        for way, mz, rt_s in product(("QT", "KD"), (0.3, 0.5, 1.0, 1.5, 2.0), (100.0, 200.0, 300.0, 500.0, 900.0)):
            scores[reference, way, mz, rt_s] = f1(grouped(maps, way, mz, rt_s), truth)
    best, found = max(scores, key=scores.__getitem__), list(scores.values())
    rows = [[len(found), f"{np.median(found):.3f}", f"{scores[best]:.3f}", "{1}, {2} m/z, {3} s".format(*best)]]
    print_table(["Settings of OpenMS", "Median F1", "Best", "With"], rows)


def configured(algorithm: Any, values: dict[str, Any]) -> Any:
    parameters = algorithm.getDefaults()
    for name, value in values.items():
        parameters.setValue(name, value)
    algorithm.setParameters(parameters)
    return algorithm


def aligned_maps(table: pd.DataFrame, reference: int) -> list[Any]:
    import pyopenms

    maps = []
    for _, rows in table.groupby("file"):
        maps.append(pyopenms.FeatureMap())
        for row in rows.itertuples():
            one = pyopenms.Feature()
            one.setMZ(row.mz), one.setRT(row.rt_s), one.setIntensity(row.intensity), one.setUniqueId(row.Index + 1)
            maps[-1].push_back(one)
        maps[-1].updateRanges()
    wide = {"superimposer:mz_pair_max_distance": 1.0, "superimposer:max_shift": 2000.0}
    wide |= {"pairfinder:distance_MZ:max_difference": 1.0, "pairfinder:distance_RT:max_difference": 300.0}
    aligner = configured(pyopenms.MapAlignmentAlgorithmPoseClustering(), wide)
    aligner.setReference(maps[reference])
    for each in maps[:reference] + maps[reference + 1 :]:
        pyopenms.MapAlignmentTransformer().transformRetentionTimes(each, aligner.align(each), False)
        each.updateRanges()
    return maps


def grouped(maps: list[Any], way: str, mz: float, rt_s: float) -> list[Group]:
    import pyopenms

    values = {
        "QT": {"distance_MZ:max_difference": mz, "distance_RT:max_difference": rt_s},
        "KD": {"mz_unit": "Da", "link:mz_tol": mz, "link:rt_tol": rt_s, "warp:enabled": "false", "nr_partitions": 1},
    }
    grouping = configured(getattr(pyopenms, f"FeatureGroupingAlgorithm{way}")(), values[way])
    grouping.group(maps, groups := pyopenms.ConsensusMap())
    return [frozenset(each.getUniqueId() - 1 for each in group.getFeatureList()) for group in groups]


if __name__ == "__main__":
    run_parts(ours, openms, need_data=(ours, openms))
