"""Ingest beside pyteomics and pyOpenMS merely reading the same files; then memory at ten times the size, and queries.

usage: python benchmarks/ingest.py [FOLDER]    FOLDER holds .mzML.xz and .pep.xml.xz files.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from harness import DATA, MSPIRE, Cost, measure, print_table, unpacked

REPEATS = 3
PYTEOMICS = """
import sys
from psims.controlled_vocabulary.controlled_vocabulary import obo_cache
from pyteomics import mzml, pepxml
obo_cache.use_remote = False
for path in sys.argv[1:]:
    for _ in (mzml.MzML if path.endswith("mzML") else pepxml.PepXML)(path, use_index=False): pass
"""
PYOPENMS = """
import sys, pyopenms
for path in sys.argv[1:]:
    if path.endswith("mzML"): pyopenms.MzMLFile().load(path, pyopenms.MSExperiment())
    else: pyopenms.PepXMLFile().load(path, [], pyopenms.PeptideIdentificationList())
"""
REPEATED = {"mzML": ("<spectrum ", "</spectrumList>"), "pep.xml": ("<spectrum_query ", "</msms_run_summary>")}


def ingest(paths: list[Path], db: Path, *options: object) -> Cost:
    db.unlink(missing_ok=True)
    return measure(MSPIRE, "ingest", *paths, "--db", db, *options)


def compare(files: dict[str, list[Path]], db: Path) -> None:
    rows = []
    for suffix, paths in files.items():
        rounds = [
            (ingest(paths, db), ingest(paths, db, "--workers", 1), measure(sys.executable, "-c", PYOPENMS, *paths))
            for _ in range(REPEATS)
        ]
        costs = [*map(min, zip(*rounds, strict=True)), measure(sys.executable, "-c", PYTEOMICS, *paths)]
        size = sum(path.stat().st_size for path in paths)
        rows.append(
            [
                f"{len(paths)} {suffix}, {size / 1e6:.0f} MB",
                *(f"{cost.seconds:.1f} s" for cost in costs),
                f"{db.stat().st_size / size:.0%}",
            ]
        )
    print_table(["Files", "mspire stores", "with one worker", "pyOpenMS loads", "pyteomics reads", "Store size"], rows)


def enlarged(path: Path, suffix: str, times: int) -> Path:
    """The same file with its spectra repeated."""
    text, large = path.read_bytes(), path.with_name(f"large.{suffix}")
    start, end = (text.index(mark.encode()) for mark in REPEATED[suffix])
    with large.open("wb") as out:
        out.writelines([text[:start], *[memoryview(text)[start:end]] * times, text[end:]])
    return large


def scale(files: dict[str, list[Path]], db: Path) -> None:
    rows = []
    for suffix, paths in files.items():
        for times in (1, 10, 30):
            large = enlarged(paths[0], suffix, times)
            cost = ingest([large], db)
            rows.append(
                [f"{suffix}, {large.stat().st_size / 1e6:.0f} MB", f"{cost.seconds:.1f} s", f"{cost.megabytes:.0f} MB"]
            )
            large.unlink()
    print_table(["One file", "Time", "Peak memory"], rows)


def ask(files: dict[str, list[Path]], db: Path) -> None:
    ingest([path for paths in files.values() for path in paths], db)
    measure(MSPIRE, "fir", "--db", db)
    run = files["mzML"][0].stem
    questions = (
        "psms --peptide AAADALSDLEIK",
        "psms --protein YGR192C",
        f"peaks --run {run} --scan 3000",
        f"xic --run {run} --mz 608.82",
    )
    costs = [min(measure(MSPIRE, "query", *words.split(), "--db", db) for _ in range(REPEATS)) for words in questions]
    print_table(
        ["Query", "Time"],
        [[f"`{words}`", f"{cost.seconds:.2f} s"] for words, cost in zip(questions, costs, strict=True)],
    )


if __name__ == "__main__":
    source = Path(sys.argv[1]) if sys.argv[1:] else DATA / "study"
    with TemporaryDirectory() as scratch:
        plain = {suffix: unpacked(sorted(source.glob(f"*.{suffix}.xz")), Path(scratch)) for suffix in REPEATED}
        if not all(plain.values()):
            sys.exit(__doc__)
        for benchmark in (compare, scale, ask):
            benchmark(plain, Path(scratch, "benchmark.db"))
