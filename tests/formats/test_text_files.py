import bz2
import gzip
import lzma

import pytest

from helpers import read, write
from mspire_py import BadFileError
from mspire_py.formats import registry
from mspire_py.formats.source import CHUNK_BYTES, Source
from mspire_py.model.names import run_name

FASTA = ">P1 Protéine\nMKV\nLLA*\n\n>P2\nacd efg\n"
PROTEINS = [("P1", "Protéine", "MKVLLA"), ("P2", None, "ACDEFG")]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_text_reads_the_same_however_it_was_saved(encoding, end):
    records, source = read(FASTA.replace("\n", end).encode(encoding))
    assert records == PROTEINS
    assert bool(source.warnings) == (encoding == "cp1252")


@pytest.mark.parametrize("packer", [gzip, lzma, bz2])
def test_compression_is_known_by_content(packer):
    packed = packer.compress(FASTA.encode())
    assert read(packed)[0] == PROTEINS
    with pytest.raises(BadFileError, match="cut short"):
        read(packed[:-8])


def test_a_line_end_split_between_chunks_is_one_line_end():
    lines = list(Source(write("long", "A" * (CHUNK_BYTES - 1) + "\r\nB\r\n")).lines())
    assert [(number, line[:1]) for number, line in lines] == [(1, "A"), (2, "B")]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (">P1\nMKV\nLL>P2\nAAA\n", "line 3: a > stands inside"),
        (">gene\n" + "ACGT" * 40, "nucleotide"),
        (">P1\nMKV\n>\nAAA", "line 3: a header has no name"),
        (">P1\nMKVLLAMKVLLA\nAA\0\0", "line 3: there are zero bytes"),
    ],
)
def test_a_bad_fasta_is_refused(text, cause):
    with pytest.raises(BadFileError, match=cause):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "> A quotation, in a note.\n\nMore prose here.\n",
        "run\tpeptide\nA\tK\n",
    ],
)
def test_lookalikes_are_not_ours(text):
    assert registry.detect(Source(write("note", text))) is None


@pytest.mark.parametrize("separator", ["\t", ",", ";"])
def test_a_sample_sheet_may_have_a_title_loose_headers_and_blank_rows(separator):
    rows = [
        "Our study",
        "",
        " File Name |CONDITION|Fraction|Transfer group|Role|Batch",
        r"C:\raw\A1.RAW|wt|2|g|Blank|7",
        "|||||",
        "A2|ko",
    ]
    records, _ = read("\n".join(rows).replace("|", separator))
    assert records == [
        ("A1", "wt", None, 2, "g", "blank", {"Batch": "7"}, ()),
        ("A2", "ko", None, None, None, "sample", {}, ()),
    ]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("A1,1,sample", "also on line 2"),
        ("A2,one,sample", "the fraction"),
        ("A2,1,control", "the role"),
        (",1,", "names no run"),
    ],
)
def test_a_bad_sheet_row_is_refused(row, cause):
    with pytest.raises(BadFileError, match=f"line 3: .*{cause}"):
        read(f"run,fraction,role\nA1,1,sample\n{row}\n")


@pytest.mark.parametrize(
    ("name", "run"),
    [
        ("a/A1.pep.xml.gz", "A1"),
        ("A1.MZML.XZ", "A1"),
        ("0.5ug.v2.sqt", "0.5ug.v2"),
        ("A1.decoy.sqt", "A1"),
        ("target.sqt", "target"),
    ],
)
def test_a_run_is_named_by_its_stem(name, run):
    assert run_name(name) == run
