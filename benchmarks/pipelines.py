"""Storing a large simulated DIA-NN report, beside pandas merely loading it.

python benchmarks/pipelines.py [text] [binary]
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
from harness import MSPIRE, measure, print_table, run_parts
from pyarrow import csv, parquet

RUNS, IN_RUN, PRECURSORS = 100, 50_000, 80_000
SCORES = (
    "PG.Quantity PG.Normalised PG.MaxLFQ Genes.Quantity Genes.Normalised Genes.MaxLFQ Genes.MaxLFQ.Unique PEP "
    "Protein.Q.Value PG.Q.Value GG.Q.Value Translated.Q.Value Precursor.Normalised Quantity.Quality RT.Start RT.Stop "
    "iRT Predicted.RT Predicted.iRT Ms1.Profile.Corr Ms1.Area Evidence Spectrum.Similarity Averagine Mass.Evidence "
    "CScore Decoy.Evidence Decoy.CScore IM iIM Predicted.IM Predicted.iIM"
)
PANDAS = "import sys, pandas; (pandas.read_parquet if 'parquet' in sys.argv[1] else pandas.read_table)(sys.argv[1])"


def report(*, with_fragments: bool) -> Iterator[pa.Table]:
    """A run at a time, with the columns of version 1.8. Its Parquet has no lists of fragments."""
    rng = np.random.default_rng(0)
    letters = np.array([*"ADEFGHILMNPQSTVWY", "C(UniMod:4)"])
    peptides = pa.array(["".join(rng.choice(letters, rng.integers(7, 22))) + "K" for _ in range(PRECURSORS)])
    proteins = pa.array([f"P{at // 10:05}" for at in range(PRECURSORS)])
    charge, level = rng.integers(2, 5, PRECURSORS), rng.lognormal(13, 1.5, PRECURSORS)
    minutes, global_q = rng.uniform(5, 90, PRECURSORS), rng.random(PRECURSORS) / 100
    lists = pa.array([";".join(f"{each:.6g}" for each in rng.lognormal(8, 2, 12)) + ";" for _ in range(IN_RUN)])
    for run in range(RUNS):
        own = np.sort(rng.choice(PRECURSORS, IN_RUN, replace=False))
        name = f"20260101_Exploris_DIA_90min_sample_{run:03}"
        columns = {"File.Name": pa.repeat(f"D:/data/project/{name}.raw", IN_RUN), "Run": pa.repeat(name, IN_RUN)}
        columns |= dict.fromkeys(("Protein.Group", "Protein.Ids", "Protein.Names", "Genes"), proteins.take(own))
        columns |= dict.fromkeys(("Modified.Sequence", "Stripped.Sequence", "Precursor.Id"), peptides.take(own))
        numbers = {
            "Precursor.Quantity": level[own] * rng.lognormal(0, 0.2, IN_RUN),
            "Q.Value": rng.random(IN_RUN) / 100,
        }
        numbers |= {"RT": minutes[own] + rng.normal(0, 0.1, IN_RUN)}
        numbers |= dict.fromkeys(
            ("Global.Q.Value", "Lib.Q.Value", "Global.PG.Q.Value", "Lib.PG.Q.Value"), global_q[own]
        )
        numbers |= {each: rng.random(IN_RUN) for each in SCORES.split()}
        columns |= {"Precursor.Charge": charge[own]} | {key: each.astype(np.float32) for key, each in numbers.items()}
        fragments = ("Fragment.Quant.Raw", "Fragment.Quant.Corrected", "Fragment.Correlations") * with_fragments
        yield pa.table(columns | dict.fromkeys(fragments, lists))


def stored(path: Path) -> None:
    db = path.with_name("store.db")
    ours = measure(MSPIRE, "ingest", path, "--db", db)
    sizes = (f"{each.stat().st_size / 1e6:,.0f} MB" for each in (path, db))
    seen = measure(MSPIRE, "query", "seen", "--protein", "P00500", "--db", db)
    row = [f"{path.name}, {next(sizes)}", ours, next(sizes), seen, measure(sys.executable, "-c", PANDAS, path)]
    print_table([f"{RUNS * IN_RUN:,} rows", "mspire stores", "Store", "A look-up", "pandas loads"], [row])


def text(folder: Path) -> None:
    with (path := folder / "report.tsv").open("wb") as out:
        for at, table in enumerate(report(with_fragments=True)):
            out.write(b"" if at else "\t".join(table.column_names).encode() + b"\n")
            csv.write_csv(table, out, csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none"))
    stored(path)


def binary(folder: Path) -> None:
    tables = report(with_fragments=False)
    with parquet.ParquetWriter(path := folder / "report.parquet", (first := next(tables)).schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)
    stored(path)


if __name__ == "__main__":
    run_parts(text, binary)
