"""Small files for tests, written without the package's own writers."""

import base64
import lzma
import zlib
from pathlib import Path

import numpy as np
import pytest
from lxml import html
from pyteomics.mass import fast_mass

import mspire_py
from mspire_py.formats import registry
from mspire_py.formats.source import Source
from mspire_py.model.records import HitBatch, Spectrum
from mspire_py.simulate.study import StudySettings
from mspire_py.store.tables import REVISIONS

TWO_CONDITIONS = StudySettings(seed=3, proteins=500, ions=2000, gradient_s=400, absent_share=0.2)


ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="../shared/data is absent")
PROTON = 1.00727646688


def write(name, content):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def thawed(revision=REVISIONS[-1], name="frozen.db"):
    """A small simulated store with a row in every table."""
    Path(name).write_bytes(lzma.decompress((Path(__file__).parent / f"store/frozen/{revision}.db.xz").read_bytes()))
    return name


def read(content, name="file"):
    """The records of a file, and the source with its warnings."""
    source = Source(write(name, content))
    return list(registry.records(registry.detect(source), source)), source


def spectra_of(content):
    return [record for record in read(content)[0] if isinstance(record, Spectrum)]


def hits_of(content):
    return [hit for record in read(content)[0] if isinstance(record, HitBatch) for hit in record.hits]


def warnings_in(caplog):
    return " ".join(record.getMessage() for record in caplog.records if record.levelname == "WARNING")


def cv(number, value="", name="term", unit=""):
    unit = f' unitAccession="{unit}" unitName="unit"' if unit else ""
    return f'<cvParam accession="MS:{number}" name="{name}" value="{value}"{unit}/>'


def binary_array(data, *terms):
    return f"<binaryDataArray>{''.join(terms)}<binary>{base64.b64encode(data).decode()}</binary></binaryDataArray>"


def array(values, kind, dtype="<f8"):
    precision = {"<f8": 1000523, "<f4": 1000521, "<i4": 1000519}[dtype]
    return binary_array(zlib.compress(np.asarray(values, dtype).tobytes()), cv(precision), cv(1000574), kind)


def spectrum(native_id="scan=1", level=1, time=60, precursor=None, mz=(100, 200), intensity=(1, 2), **options):
    arrays = options.get("arrays") or array(mz, cv(1000514)) + array(intensity, cv(1000515), "<f4")
    ion = f"<selectedIon>{cv(1000744, precursor)}{cv(1000041, 2)}</selectedIon>"
    return (
        f'<spectrum id="{native_id}" '
        f'defaultArrayLength="{len(mz)}">{cv(1000511, level) if level else ""}{options.get("terms", "")}\n'
        f"<scanList><scan>{cv(1000016, time, unit=options.get('unit', 'UO:0000010'))}</scan></scanList>"
        + (
            f"<precursorList><precursor><selectedIonList>{ion}</selectedIonList></precursor></precursorList>"
            if precursor
            else ""
        )
        + f"<binaryDataArrayList>{arrays}{options.get('more', '')}</binaryDataArrayList></spectrum>\n"
    )


def mzml(*spectra, header=""):
    body = f"{header}<run id='r'><spectrumList>\n{''.join(spectra)}</spectrumList></run>"
    return f'<?xml version="1.0"?>\n<mzML xmlns="http://psi.hupo.org/ms/mzml">{body}</mzML>\n'


def hit(peptide="PEPTIDEK", proteins="P1", rank=1, inside="", shift=0.0, **scores):
    first, *others = proteins.split(";")
    return (
        f'<search_hit hit_rank="{rank}" peptide="{peptide}" protein="{first}" peptide_prev_aa="K" peptide_next_aa="A" '
        f'calc_neutral_pep_mass="{fast_mass(peptide) + shift:.5f}">'
        + "".join(f'<alternative_protein protein="{name}"/>' for name in others)
        + inside
        + "".join(f'<search_score name="{name}" value="{value}"/>' for name, value in (scores or {"expect": 1}).items())
        + "</search_hit>\n"
    )


def query(scan, *hits, charge=2, mz=500.0, time=None):
    timed = "" if time is None else f' retention_time_sec="{time}"'
    return (
        f'<spectrum_query spectrum="s.{scan}.{scan}.{charge}" start_scan="{scan}" assumed_charge="{charge}" '
        f'precursor_neutral_mass="{(mz - PROTON) * charge}"{timed}>'
        f"<search_result>\n{''.join(hits)}</search_result></spectrum_query>\n"
    )


def run_summary(*queries, run="r", engine="Comet", header="", masses="monoisotopic"):
    summary = f'<search_summary search_engine="{engine}" precursor_mass_type="{masses}">{header}</search_summary>'
    return f'<msms_run_summary base_name="{run}">{summary}\n{"".join(queries)}</msms_run_summary>'


def pepxml(*queries, runs=None, **options):
    body = "".join(runs) if runs else run_summary(*queries, **options)
    return (
        f'<msms_pipeline_analysis xmlns="http://regis-web.systemsbiology.net/pepXML">{body}</msms_pipeline_analysis>\n'
    )


def numbered_peptide(number):
    """A different peptide for each number."""
    return "".join("ADEFGHNQST"[int(digit)] for digit in f"{number:06}") + "K"


def ladder(labels, run="r", score="xcorr", **options):
    """A search with a hit on each scan, best first: T for a target and D for a decoy."""
    hits = (
        hit(numbered_peptide(n), "DECOY_" * (label == "D") + f"P{n}", **{score: len(labels) - n})
        for n, label in enumerate(labels)
    )
    return pepxml(*(query(n + 1, each) for n, each in enumerate(hits)), run=run, **options)


def sqt(*spectra, header=("SQTGenerator\tSEQUEST", "PrecursorMasses\tMONO")):
    """Each spectrum is its scan, its m/z at charge 2, and hits of written peptide, neutral mass, xcorr and protein."""
    lines = [f"H\t{line}" for line in header]
    for scan, mz, *hits in spectra:
        lines.append(f"S\t{scan}\t{scan}\t2\t0\thost\t{2 * mz - PROTON:.5f}\t10\t0\t5")
        for rank, (peptide, mass, xcorr, protein) in enumerate(hits, 1):
            lines += [f"M\t{rank}\t1\t{mass + PROTON:.5f}\t0.1\t{xcorr}\t99\t5\t10\t{peptide}\tU", f"L\t{protein}"]
    return "\n".join(lines) + "\n"


def tsv(*rows):
    return "".join("\t".join(map(str, row)) + "\n" for row in rows)


def false_share(psms, truth):
    return np.mean([truth.get((psm.run, psm.scan)) != psm.peptide for psm in psms.itertuples()])


def page_text(path="out/report.html"):
    page = html.parse(path).getroot()
    for script in page.xpath("//script | //style"):
        script.drop_tree()
    return " ".join(page.text_content().split())


def protxml(*proteins):
    """Each protein is its names, joined by semicolons, and its probability."""
    groups = []
    for number, (names, probability) in enumerate(proteins, 1):
        first, *others = names.split(";")
        groups.append(
            f'<protein_group group_number="{number}" probability="{probability}">'
            f'<protein protein_name="{first}" probability="{probability}" percent_coverage="12.5">'
            + "".join(f'<indistinguishable_protein protein_name="{name}"/>' for name in others)
            + f'<peptide peptide_sequence="{numbered_peptide(number)}" charge="2"/></protein></protein_group>\n'
        )
    return f"<protein_summary>\n{''.join(groups)}</protein_summary>\n"


def sequest_params(tolerance=2.0, unit=0):
    return (
        f"[SEQUEST]\nfirst_database_name = C:\\\\db\\\\yeast.fasta\npeptide_mass_tolerance = {tolerance} ; a remark\n"
        f"peptide_mass_units = {unit}\nmass_type_parent = 1\ndiff_search_options = 15.9949 M 0.0 X\n"
        "add_C_Cysteine = 57.0215\n"
    ).replace("\\\\", "\\")


def designed(made, column, values, *more):
    lab = mspire_py.connect("designed.db", "x")
    sheet = write("sheet.tsv", tsv(("run", *column), *((run, *value) for run, value in values.items())))
    lab.ingest(*made[1].glob("data/[AB]*"), *more, design=sheet)
    return lab
