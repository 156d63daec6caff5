"""Writes REVISION.db.xz beside this file: a small simulated store. Run it once for each new revision.

It needs tests/ on PYTHONPATH.
"""

import lzma
import os
import sqlite3
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import mspire_py
from binary_files import thermo_method
from helpers import hit, pepxml, protxml, query, sequest_params
from mspire_py.services.analyze.demo import write_study
from mspire_py.simulate.plexes import PlexSettings, simulate_plexes
from mspire_py.simulate.profiles import simulate_profile
from mspire_py.simulate.run_effects import Instrument
from mspire_py.simulate.study import StudySettings, simulate_study
from mspire_py.store.tables import REVISIONS
from samples import SAMPLES

if __name__ == "__main__":
    os.environ["LOGNAME"] = "frozen"
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        settings = StudySettings(
            proteins=20,
            ions=120,
            gradient_s=150,
            replicates=1,
            absent_share=0.2,
            drift_s=5,
            ranks=2,
            instrument=Instrument(cycle_s=3, noise_peaks=3),
        )
        write_study(simulate_study(settings), folder / "data")
        (folder / "more.fasta").write_text(">sp|P00001|ONE_SIM\nMKVLAAGR\n")
        (folder / "abundance.tsv").write_text("P00001\t5\n")
        lab = mspire_py.connect(folder / "frozen.db", "frozen")
        lab.ingest(folder / "data", folder / "more.fasta")
        lab.annotate("abundance", folder / "abundance.tsv")
        lab.quant(0.3)
        lab.differential()
        lab.transfer(0.3, donor_q=0.04, spectra=True)
        lab.compare("B1", "A1")
        lab.match(0.3, donor_q=0.04)
        serum = mspire_py.connect(folder / "frozen.db", "serum")
        for number in range(2):
            spectrum = simulate_profile(
                np.linspace(1000, 3000, 3000), lambda mz, number=number: number * mz / 3000, seed=number
            )
            np.savetxt(folder / f"spot{number}.txt", np.transpose(spectrum), "%.2f")
        serum.ingest(*folder.glob("spot*"))
        serum.calibrate()
        (folder / "sequest.params").write_text(sequest_params())
        (folder / "x.prot.xml").write_text(protxml(("P1", 0.9), ("DECOY_P1", 0.1)))
        (folder / "x.meth").write_bytes(thermo_method("Pump", "Gradient Program:\n1 0.0 200 95 5 0 0"))
        serum.ingest(folder / "sequest.params", folder / "x.prot.xml", folder / "x.meth")
        (folder / "spare.fasta").write_text(">spare\nMKVLAAGR\n")
        serum.ingest(folder / "spare.fasta")
        tied = query(1, hit("AAIK", "P1"), hit("AALK", "P2")), query(2, hit("DDDK", "DECOY_P1"))
        for name in ("tied", "gone"):
            (folder / f"{name}.pep.xml").write_text(pepxml(*tied, run=name))
        write_study(simulate_plexes(PlexSettings("itraq4", 2, settings)), folder / "plexes")
        labelled = mspire_py.connect(folder / "frozen.db", "labelled")
        labelled.ingest(folder / "plexes")
        labelled.quant(0.3)
        (folder / "files.fp-manifest").write_text("tied.raw\tx\t1\tDIA\n")
        odd = mspire_py.connect(folder / "frozen.db", "odd")
        odd.ingest(folder / "tied.pep.xml", folder / "gone.pep.xml", folder / "files.fp-manifest")
        odd.fir(level="protein")
        odd.ingest(folder / "gone.pep.xml", replace=True)
        odd.fir()
        (folder / "report.tsv").write_bytes(SAMPLES["report.tsv"])
        imported = mspire_py.connect(folder / "frozen.db", "imported")
        imported.ingest(folder / "report.tsv")
        imported.quant()
        with closing(sqlite3.connect(folder / "frozen.db")) as connection:
            # Nothing may tell of this machine.
            connection.executescript(
                "UPDATE source_files SET path = name; UPDATE experiments SET origin = NULL; "
                "DELETE FROM removed_rows; DELETE FROM removals"
            )
        lab.check(accept=True)
        serum.remove("file", "spare.fasta")
        imported.pin("frozen")
        imported.lock()
        with closing(sqlite3.connect(folder / "frozen.db")) as connection:
            connection.execute("VACUUM")
        with lzma.open(Path(__file__).with_name(f"{REVISIONS[-1]}.db.xz"), "xb") as out:
            out.write((folder / "frozen.db").read_bytes())
