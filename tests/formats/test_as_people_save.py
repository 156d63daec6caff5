"""Each input gives the same result however it was saved."""

import csv
import io
import re
from datetime import datetime

import openpyxl
import pytest

import mspire_py
from helpers import ladder, mzml, read, spectrum, sqt, tsv, write
from mspire_py import BadFileError

TABLES = {
    "design.tsv": [("run", "condition", "replicate"), (r"C:\data\é 1.RAW", "traité", 1), ("b", "témoin", 2)],
    "features.tsv": [("mz", "rt_s", "intensity", "charge"), (500.2512, 61.125, 1234.5, 2), (600.5, 70, 2.345, 3)],
    "hits.pin": [
        ("SpecId", "Label", "ScanNr", "Xcorr", "Peptide", "Proteins"),
        ("a", 1, 1, 2.345, "K.PEPTIDEK.A", "Pé1", "P2"),
        ("b", -1, 2, 0.5, "K.EPPTIDEK.A", "DECOY_P1"),
    ],
    "abundance.tsv": [("protein", "abundance"), ("Pé1", 1.234), ("P2", 1234.5), ("P3", 7)],
    "transmembrane.tsv": [("protein", "segments"), ("Pé1", 7), ("P2", 0)],
}
TEXTS = {
    "p.fasta": ">P1 protéine\nMKV\nLLA\n",
    "s.sqt": sqt((1, 464.7348, ("K.PEPTIDEK.A", 927.4549, 2.345, "Pé1"))),
    "m.mgf": "BEGIN IONS\nTITLE=é\nPEPMASS=500.251\nRTINSECONDS=1.125\n100.125 1.234\nEND IONS\n",
}
XML = {
    "r.mzML": mzml(spectrum("é scan=1")).replace('"1.0"', '"1.0" encoding="utf-8"'),
    "r.pep.xml": ladder("TD", run=r"D:\données\é 1.raw"),
}
QUESTIONS = (
    "SELECT run, condition, replicate FROM v_runs",
    "SELECT scan, peptide, proteins, is_decoy FROM v_psms",
    "SELECT scores FROM psms",
    "SELECT protein, description, sequence FROM v_sequences",
    "SELECT native_id, title, rt_s, precursor_mz, intensity_sum FROM scans",
    "SELECT mz, rt_s, intensity, charge FROM features",
    "SELECT identifier, value FROM annotation_values",
)


def stored(name, content, folder="clean"):
    lab, path = mspire_py.connect(f"{folder}.db"), write(f"{folder}/{name}", content)
    if (kind := path.stem.lower()) in ("abundance", "transmembrane"):
        lab.annotate(kind, path)
    else:
        lab.ingest(path)
    return str([lab.sql(question).values.tolist() for question in QUESTIONS])


def delimited(rows, separator, comma=False, **options):
    out = io.StringIO()
    cells = (
        [str(cell).replace(".", ",") if comma and isinstance(cell, float) else cell for cell in row] for row in rows
    )
    csv.writer(out, delimiter=separator, **options).writerows(cells)
    return out.getvalue()


def workbook(rows, merged=None):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes come first."])
    sheet = book.create_sheet("table")
    for row in rows:
        sheet.append(row)
    if merged:
        sheet.merge_cells(merged)
    book.save(out)
    return out.getvalue()


@pytest.mark.parametrize("name", [*TABLES, *TEXTS, *XML])
@pytest.mark.parametrize(("encoding", "end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r"), ("cp1252", "\n\n")])
def test_encodings_line_ends_and_names(name, encoding, end):
    text = (TEXTS | XML).get(name) or tsv(*TABLES[name])
    stem, _, suffix = name.partition(".")
    saved = ("\n" + text).replace("\n", end).encode(encoding)
    assert stored(f"{stem}.{suffix.upper()}", saved, "mes données") == stored(name, text)


SAVED = {
    "semicolons and decimal commas": lambda rows: delimited(rows, ";", comma=True),
    "tabs and decimal commas": lambda rows: delimited(rows, "\t", comma=True),
    "all in quotes": lambda rows: delimited(rows, ",", quoting=csv.QUOTE_ALL),
    "a title and blank rows": lambda rows: delimited([("Study 7", ""), ("", ""), *rows, ("", "")], ","),
    "a separator line": lambda rows: "sep=;\n" + delimited(rows, ";"),
    "a shouting header": lambda rows: tsv([f" {name.upper()} " for name in rows[0]], *rows[1:]),
    "xlsx": lambda rows: workbook([("Study 7",), (), *rows]),
}


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("way", SAVED)
def test_tables(name, way):
    assert stored(name, SAVED[way](TABLES[name]), "saved") == stored(name, tsv(*TABLES[name]))


@pytest.mark.parametrize("name", TEXTS)
def test_a_title_and_decimal_commas_in_other_text(name):
    saved = "Exported on Monday\n\n" + re.sub(r"(\d)\.(\d)", r"\1,\2", TEXTS[name])
    assert stored(name, saved, "saved") == stored(name, TEXTS[name])


@pytest.mark.parametrize(
    ("mz", "intensity", "value"),
    [
        ("500.25", "1,234", 1234),
        ("500,25", "1,234", 1.234),
        ("500,25", "1.234,5", 1234.5),
        ("500,25", "1 234 567", 1234567),
    ],
)
def test_other_numbers_show_what_a_mark_means(mz, intensity, value):
    assert read(tsv(("mz", "rt_s", "intensity"), (mz, 5, intensity)))[0][0].intensity == value


@pytest.mark.parametrize(("mz", "intensity"), [("500", "1,234"), ("500,25", "1.234")])
def test_a_mark_that_could_be_either_is_refused(mz, intensity):
    with pytest.raises(BadFileError, match=f'line 2: intensity is "{intensity}", where the mark may be decimal'):
        read(tsv(("mz", "rt_s", "intensity"), (mz, 5, intensity)))


def test_a_merged_cell_holds_for_each_of_its_rows():
    rows = [("run", "condition", "day"), ("a", "ill", datetime(2024, 3, 4)), ("b",), ("c", "well")]
    samples, source = read(workbook(rows, merged="B2:B3"))
    assert [each.condition for each in samples] == ["ill", "ill", "well"]
    assert samples[0].attributes == {"day": "2024-03-04"}
    assert source.warnings == ['it has 2 sheets, and only "table" is read']


def test_a_formula_that_was_never_computed_is_refused():
    with pytest.raises(BadFileError, match="B2 has no value"):
        read(workbook([("run", "condition"), ("a", "=A2")]))


def test_xml_in_the_code_page_that_it_declares():
    text = XML["r.mzML"].replace("utf-8", "windows-1251").replace("é", "проба")
    assert read(text.encode("cp1251"))[0][0].native_id == "проба scan=1"


def test_a_name_that_starts_with_a_hash_is_no_comment():
    samples = read(tsv(("run", "condition"), ("#1", "ill"), ("# left out", "ill"), ("#remark",)))[0]
    assert [each.run for each in samples] == ["#1"]


@pytest.mark.parametrize("header", [("Run", "BioReplicate", "Fraction"), ("Name", "Experiment", "Fraction")])
def test_the_designs_of_other_programs(header):
    assert read(tsv(header, ("a.raw", "s1", 2)))[0][0][:4] == ("a", None, "s1", 2)
