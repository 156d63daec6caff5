import gzip
import random
import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from fast_paths import both_ways, rows_of
from pyteomics.mass import fast_mass

import mspire_py
from helpers import DATA, PROTON, cv, hit, mzml, needs_data, numbered_peptide, pepxml, query, spectrum, sqt, tsv, write
from mspire_py.formats import pieces
from mspire_py.formats.source import Source
from mspire_py.services.ingest import staging

FIXED = '<aminoacid_modification aminoacid="C" massdiff="57.021464" mass="160.030649" variable="N"/>'
OXIDISED = (
    '<modification_info mod_nterm_mass="43.0184"><mod_aminoacid_mass position="1" mass="147.0354"/></modification_info>'
)
PROPHET = '<analysis_result><peptideprophet_result probability="0.5">'
PROPHET += '<parameter name="fval" value="2"/></peptideprophet_result></analysis_result>'


def plain_mzml(count=24):
    title = cv(1000796, "a &quot;b&quot; &amp;lt; µ")
    return mzml(
        *(
            spectrum(
                f"scan={n}", 1 + (n % 3 > 0), n / 2, 400 + n if n % 3 else None, (100, 200 + n), terms=title * (n % 2)
            )
            for n in range(1, count + 1)
        )
    )


def plain_pepxml(count=16):
    def hits(n):
        yield hit(
            "M" + numbered_peptide(n), f"P{n};Q{n}", inside=OXIDISED, shift=58.0055, xcorr=n / 4, note=f"t{n % 2}"
        )
        yield hit("AC" + numbered_peptide(n), f"DECOY_P{n} its name", 2, PROPHET, 57.0215, xcorr=1e-3, note=1)

    return pepxml(*(query(n, *(hits(n) if n % 5 else ()), time=n) for n in range(1, count + 1)), header=FIXED)


def written(n):
    """A peptide as PIN and SQT have it, and its mass with a fixed modification that is not spelt out."""
    letters = numbered_peptide(n)
    body, added = [(letters, 0), (f"M[15.9949]{letters}", 147.0354), (f"n[42.0106]C{letters}", 202.0412)][n % 3]
    return f"K.{body}.A", fast_mass(letters) + added


def plain_pin(count=40):
    rows = [("SpecId", "Label", "ScanNr", "ExpMass", "CalcMass", "Xcorr", "Charge2", "Charge3", "Peptide", "Proteins")]
    for n in range(count):
        (peptide, mass), scan = written(n), n // 3
        name = f"run{n // 6 % 2}_{scan}_2_{n % 3 + 1}" if n < 30 else f"hit{n}"
        rows.append(
            (
                name,
                1 - 2 * (n % 2),
                scan,
                900 + scan,
                f"{mass + PROTON:.4f}",
                n / 8,
                1,
                0,
                peptide,
                *["P1", "P2"][n % 2 :],
            )
        )
    return tsv(*rows)


def plain_sqt(count=16):
    return sqt(
        *((n, 450 + n, *((*written(3 * n + k), k / 2, f"P{k} named") for k in range(n % 4))) for n in range(1, count))
    )


PLAIN = {"r.mzML": plain_mzml(), "r.pep.xml": plain_pepxml(), "r.pin": plain_pin(), "r.sqt": plain_sqt()}
XML_REWRITINGS = [
    ("><", "><!-- a remark --><"),
    ("><", "><?an instruction?><"),
    ("><", ">\r\n\t <"),
    ("><", "><![CDATA[ ]]><"),
    ("><", '>"text" <'),
    (r'="([^"]*)"', r"='\1'"),
    (r'="([^"]*)"', r' = "\1"'),
    (r'="(\d)', r'="&#x3\1;'),
    (r'="([^"]*)"', r'="\1\t"'),
    (r'="([^"]*)"', r'="\1&amp;&nbsp;"'),
    (r'="([^"]*)"', '=""'),
    (r' (\w+="[^"]*") (\w+="[^"]*")', r" \2 \1"),
    (r' (\w+="[^"]*")', r" \1 \1"),
    (r' (\w+="[^"]*")', ""),
    (r"<(\w+) ", r'<\1 xmlns="urn:other" '),
    (r"<(\w+) ", r"<\1\n"),
    (r"<(\w+)([^<>]*)/>", r"<\1\2></\1>"),
    (r"(<[^<>]*/>)", r"\1\1"),
    (r"(</?\w+[^<>]*>)", ""),
    (r"(?s)(<spectrum\w* .*?</spectrum\w*>\s*<spectrum\w* .*?</spectrum\w*>)", r"<!--\1-->"),
    (r"<binary>(....)", r"<binary>\1\n"),
]
TEXT_REWRITINGS = [
    ("\n", "\r\n"),
    ("\n", "\r"),
    ("\n", "\n\n"),
    ("\n", "\t\n"),
    ("\t", "\t "),
    ("\t", " "),
    (r"\t([^\t\n]*)", r'\t"\1"'),
    (r"\t([^\t\n]*)", r"\t"),
    (r"\t([^\t\n]*)", ""),
    (r"\n(.*\n)", r"\n\1\1"),
    (r"\n(.*\n)", r"\n"),
    (r"K\.A", "K*[3].A"),
]
OF_NUMBERS = [(r"\d+\.\d+", each) for each in ("nan", "inf", "-1e400", "0", "-3", "1,5", "+-2", "1_0", "0x1p3", "é")]


def rewritten(text, rng):
    every = OF_NUMBERS + (XML_REWRITINGS if text.lstrip().startswith("<") else TEXT_REWRITINGS)
    for pattern, new in rng.sample(every, rng.choice([1, 1, 2])):
        if found := list(re.finditer(pattern, text)):
            one = rng.choice(found)
            text = (
                re.sub(pattern, new, text)
                if rng.random() < 0.15
                else text[: one.start()] + one.expand(new) + text[one.end() :]
            )
    return text.encode()


def damaged(content, rng):
    at = rng.randrange(len(content))
    return (
        content[:at]
        + rng.choice([b"", rng.randbytes(1), b"<", b'"', b"&"])
        + rng.choice([content[at + 1 :]] * 3 + [b""])
    )


@pytest.mark.parametrize("name", PLAIN)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_plain_file_takes_the_fast_path_and_gives_the_same_rows(name, pack):
    reference, fast, counts = both_ways(write(name, pack(PLAIN[name].encode())), 600)
    assert fast == reference
    assert not isinstance(fast, str)
    assert counts["taken"] >= 2
    assert counts["taken"] > counts["handed back"] - 2


@pytest.mark.parametrize("name", PLAIN)
def test_rewritten_and_damaged_files_are_read_or_refused_alike(name):
    rng, refused = random.Random(0), 0
    for trial in range(250):
        content = rewritten(PLAIN[name], rng) if trial % 3 else damaged(PLAIN[name].encode(), rng)
        reference, fast, _ = both_ways(write(name, content), rng.choice([300, 2000, 10**6]))
        assert fast == reference, trial
        refused += isinstance(reference, str)
    assert 20 < refused < 230


REAL = sorted(each for kind in ("mzml", "pepxml", "pin", "sqt") for each in (DATA / "formats" / kind).glob("*"))


@needs_data
@pytest.mark.parametrize("path", REAL, ids=lambda each: each.name)
def test_real_files_and_their_rewritings_give_the_same_rows_either_way(path):
    reference, fast, _ = both_ways(path, 50_000)
    assert fast == reference
    rng, text = random.Random(path.name), b"".join(Source(path).chunks())[:200_000].decode(errors="replace")
    for _ in range(3):
        reference, fast, _ = both_ways(write(path.stem, rewritten(text, rng)), 20_000)
        assert fast == reference


def test_helpers_give_the_rows_in_order_where_a_file_has_several_searches(monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_BYTES", 1000)
    opening, run, closing = re.split("(<msms_run_summary.*</msms_run_summary>)", plain_pepxml(), flags=re.DOTALL)
    path = write(
        "r.pep.xml", opening + run + run.replace(FIXED, "").replace('base_name="r"', 'base_name="s"') + closing
    )
    with ThreadPoolExecutor(2) as helpers:
        assert rows_of(path, helpers) == both_ways(path, 1000)[0]


@pytest.mark.parametrize("name", PLAIN)
def test_a_file_that_all_workers_share_is_stored_as_by_one(name, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_BYTES", 1000)
    monkeypatch.setattr(staging, "_WORTH_SHARING_BYTES", 0)
    one, shared = (mspire_py.connect(f"{workers}.db") for workers in (1, 2))
    one.ingest(write(name, PLAIN[name]), workers=1)
    shared.ingest(name, workers=2)
    if name.endswith("mzML"):
        assert shared.scans().equals(one.scans())
        assert shared.peaks("r", scan=20).mz.tolist() == [100, 220]
    else:
        assert shared.psms().equals(one.psms())


def test_a_fault_far_down_a_file_is_named_with_its_own_line():
    text = plain_pepxml().replace("</spectrum_query>", "</spectrum_query>" + "\n" * 10_000)
    text = text.replace('start_scan="14"', 'start_scan="x"').replace("<search_result>", "\n<search_result>")
    line = text[: text.index('start_scan="x"')].count("\n") + 1
    reference, fast, counts = both_ways(write("r.pep.xml", text), 1000)
    assert f"line {line}: start_scan" in reference
    assert (fast, counts["taken"] > 5) == (reference, True)
