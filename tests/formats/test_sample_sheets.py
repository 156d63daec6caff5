"""Sheets from R, spreadsheets and pipelines read as a person reads them."""

from pathlib import Path

import pytest

from helpers import ladder, read, tsv, write
from mspire_py import BadFileError


def design(content):
    return [tuple(each[:4]) for each in read(content)[0]]


@pytest.mark.parametrize(
    "content",
    [
        '"","run","condition","replicate"\n"1","a","wt",1\n"2","b",NA,NA\n',
        '"run"\t"condition"\t"replicate"\n"1"\t"a"\t"wt"\t1\n"2"\t"b"\tNA\tNA\n',
        '"condition" "replicate"\n"a" "wt" 1\n"b" NA NA\n',
        ",condition,replicate\na,wt,1.0\nb,,\n,,1\n",
        "File;Group;Rep\nD:\\raw\\a.d.zip;wt;1,0\nb;#N/A;\nFile;Group;Rep\nTotal;;1\nPrepared on 3 May;;\n",
        "D:\\raw\\a.raw\twt\t1\tDDA\r\n/raw/b.d\t\t\tDDA+\r\n",
    ],
)
def test_one_design_in_many_forms(content):
    assert design(content) == [("a", "wt", "1", None), ("b", None, None, None)]


def test_a_run_may_be_called_total_and_a_treatment_none():
    assert design("run,condition,fraction\nTotal,None,F2\n") == [("Total", "None", None, 2)]


@pytest.mark.parametrize(
    ("rows", "conditions", "warning"),
    [
        ([("WT", 1), ("WT", 2), ("wt", 3)], {"WT"}, "a slip"),
        ([("AA", 1), ("aa", 1)], {"AA", "aa"}, "count as two"),
        ([("AA", 1), ("AA", 2), ("aa", 3), ("aa", 4)], {"AA", "aa"}, "count as two"),
        ([("1", 1), ("1", 2), ("1.0", 3), ("1.0", 4)], {"1"}, ""),
    ],
)
def test_conditions_that_differ_only_in_spelling(rows, conditions, warning):
    samples, source = read(tsv(("run", "condition", "replicate"), *((f"r{n}", *row) for n, row in enumerate(rows))))
    assert {each.condition for each in samples} == conditions and warning in " ".join(source.warnings)


ANNOTATION = ("file", "sample", "sample_name", "condition", "replicate")


def test_runs_of_one_sample_are_fractions_in_fragpipes_sheet_or_where_their_names_say_so():
    rows = [(f"x{n}.raw", sample, sample, "wt", "") for n, sample in ((9, "s1"), (10, "s1"), (11, "s2"), (12, "s2"))]
    assert [each[2:] for each in design(tsv(ANNOTATION, *rows))] == [("s1", 1), ("s1", 2), ("s2", 1), ("s2", 2)]
    for names, fractions in ((("s_F02", "s_F05"), [2, 5]), (("s_inj1", "s_inj2"), [None, None])):
        sheet = tsv(("run", "sample", "condition"), *((name, "s", "wt") for name in names))
        assert [each[3] for each in design(sheet)] == fractions


def test_maxquants_sums_for_each_experiment_are_no_runs():
    rows = [("a", "e", 1, "Specific"), ("b", "e", 2, "Specific"), ("e", "", "", ""), ("Total", "", "", "")]
    assert design(tsv(("Raw file", "Experiment", "Fraction", "Enzyme mode"), *rows)) == [
        ("a", None, "e", 1),
        ("b", None, "e", 2),
    ]


def test_a_labs_own_sheet_outranks_a_pipelines_but_not_another_of_its_own(local):
    write("data/a.pep.xml", ladder("TD", "a"))
    write("data/sdrf.tsv", tsv(("source name", "comment[data file]"), ("", "a.raw")))
    write("data/files.fp-manifest", "a.raw\tctrl_day1\t1\tDDA\n")
    write("data/experiment_annotation.tsv", tsv(ANNOTATION, ("a.raw", "s", "s", "ctrl", 1)))
    local.ingest("data")
    assert list(local.list("runs").condition) == ["ctrl"]
    write("data/mine.csv", "run,condition\na,control\n")
    local.ingest("data")
    assert list(local.list("runs").condition) == ["control"]
    write("data/yours.csv", "run,condition\na,treated\n")
    with pytest.raises(BadFileError, match="--design"):
        local.ingest("data")


def test_a_folders_old_sheet_does_not_undo_one_given_with_design(local):
    write("data/design.csv", "run,condition\na,typo\n")
    local.ingest("data", design=write("right.csv", "run,condition\na,wt\n"))
    local.ingest("data")
    assert list(local.list("runs").condition) == ["wt"]


def test_another_folders_sheet_of_the_same_name_erases_no_rows(local):
    local.ingest(write("1/design.csv", "run,condition\na,wt\nb,wt\n"))
    with pytest.raises(BadFileError, match="has other runs too: a"):
        local.ingest(write("2/design.csv", "run,condition\nb,ko\nc,ko\n"))


def test_sdrf_shows_labels_and_dia(local):
    header = ("source name", "comment[data file]", "comment[label]", "comment[proteomics data acquisition method]")
    local.ingest(
        write(
            "sdrf.tsv",
            tsv(
                header,
                ("s", "a.raw", "TMT126", ""),
                ("t", "b%201.raw", "label free sample", "NT=Data-independent acquisition"),
            ),
        )
    )
    assert local.list("runs")[["run", "kind"]].values.tolist() == [["a", "TMT"], ["b 1", "DIA"]]


def test_sodium_and_a_null_genotype_are_conditions():
    rows = design("run,condition,replicate\na,Null,1\nb,Na,null\nc,NA,01\n")
    assert [each[1:3] for each in rows] == [("Null", "1"), ("Na", None), (None, "1")]


@pytest.mark.parametrize("conditions", [["AA", "aa"], ["AA", "Aa", "aa"], ["AA", "AA", "Aa", "aa"]])
def test_genotypes_with_one_run_each_are_no_slips(conditions):
    rows = design(tsv(("run", "condition"), *((f"r{n}", each) for n, each in enumerate(conditions))))
    assert [each[1] for each in rows] == conditions


@pytest.mark.parametrize("row", ["Total,4 runs,", "Prepared by Anna,see notebook,", "Notes,,", "Summe,,2", "n=4,,"])
def test_a_remark_or_a_total_is_no_run(row):
    samples, source = read(f"run,condition,replicate\nHeLa 200 ng,wt,1\nQC,,\n{row}\n")
    assert [each.run for each in samples] == ["HeLa 200 ng", "QC"] and "is no run" in source.warnings[0]


@pytest.mark.parametrize(
    "content",
    [
        "Run,Raw.file,Condition\n1,a.raw,wt\n2,b.raw,ko\n",
        "Sample,RawFile,Condition\ns1,a,wt\ns2,b,ko\n",
        "Sample,Acquired as,Condition\ns1,a.raw,wt\ns2,b.d,ko\n",
        '"","sample","condition"\n"a","mouse1","wt"\n"b","mouse2","ko"\n',
        '"","sample","condition"\n"1","a","wt"\n"2","b","ko"\n',
        "Spectra_Filepath,Fraction,Sample,MSstats_Condition\n/d/a.mzML,1,1,wt\n/d/b.mzML,1,2,ko\n",
    ],
)
def test_the_column_that_names_the_runs_is_found(content):
    assert [each[:2] for each in design(content)] == [("a", "wt"), ("b", "ko")]


def test_a_second_factor_that_is_not_used_gets_a_warning():
    assert 'differ only in "group"' in read("run,group,treatment\na,wt,drug\nb,ko,drug\n")[1].warnings[0]


def test_sdrf_keeps_namesakes_of_two_folders_apart():
    sheet = tsv(("source name", "comment[data file]", "factor value[x]"), (1, "c/F01.raw", "Na"), (2, "d/F01.raw", "K"))
    assert [each[:2] for each in design(sheet)] == [("c_F01", "Na"), ("d_F01", "K")]


def test_a_sample_of_one_run_is_not_added_to_the_fractions_of_another():
    rows = [(f"x{n}.raw", sample, sample, "a", 1) for n, sample in enumerate(("a_1", "a_1", "a_2"))]
    assert [each[2:] for each in design(tsv(ANNOTATION, *rows))] == [("a_1", 1), ("a_1", 2), ("1", None)]


def test_openms_design_in_two_tables_is_refused_as_what_it_is():
    files = tsv(("Fraction_Group", "Fraction", "Spectra_Filepath", "Label", "Sample"), (1, 1, "a.mzML", 1, 1))
    with pytest.raises(BadFileError, match=r"OpenMS's design in two tables.*Write one table"):
        read(files + "\n" + tsv(("Sample", "MSstats_Condition"), (1, "wt")))


@pytest.mark.parametrize(("rows", "runs"), [(1, ["A"]), (2, ["A", "Total", "Total"])])
def test_a_feature_tables_total_is_no_run_but_a_total_lysate_is(rows, runs):
    features, _ = read("run,mz,rt_min,intensity\nA,500,1,10\n" + "Total,500,1,10\n" * rows)
    assert [each.run for each in features] == runs


def channels_in(lab):
    rows = lab.list("samples").dropna(subset="channel").astype(object)
    return rows.where(rows.notna(), None)


def test_fragpipes_annotation_of_plexes_finds_its_runs_in_the_manifest(local):
    Path("out").mkdir()
    files = [(f"C:\\raw\\{plex}_F{at}.raw", plex, "", "DDA") for plex in "pq" for at in (1, 2)]
    write("out/fragpipe-files.fp-manifest", tsv(*files))
    rows = [("p", "126", "wt_1", "wt_1", "wt", 1), ("p", "127N", "ko_1", "ko_1", "ko", 1)]
    rows += [("q", "126", "ko_2", "ko_2", "ko", 2), ("q", "127N", "q_127N", "q_127N", "127N", 1)]
    write(
        "out/experiment_annotation.tsv",
        tsv(("plex", "channel", "sample", "sample_name", "condition", "replicate"), *rows),
    )
    local.ingest("out")
    found = channels_in(local).query("fraction == 2")
    assert sorted(found[["run", "channel", "condition"]].values.tolist()) == [
        ["p_F2", "126", "wt"],
        ["p_F2", "127N", "ko"],
        ["q_F2", "126", "ko"],
        ["q_F2", "127N", None],
    ]


@pytest.mark.parametrize("header", ["plex,channel,condition", "run,Label,condition", "sample,channel,condition"])
def test_a_sheet_of_channels_may_call_its_columns_otherwise(local, header):
    local.ingest(design=write("design.csv", f"{header}\nr,126,A\nr,127N,B\n"))
    assert channels_in(local)[["run", "channel", "condition"]].values.tolist() == [
        ["r", "126", "A"],
        ["r", "127N", "B"],
    ]


def test_the_samples_of_channels_are_not_taken_for_runs(mspire):
    outcome = mspire("ingest", write("design.csv", "sample,channel,condition\nann,126,A\nbob,127N,B\n"))
    assert outcome.code == 1 and "it names no runs" in outcome.err


@pytest.mark.parametrize(
    ("condition", "replicates", "role"),
    [
        ("Norm", "1", "reference"),
        ("pool", "12", "reference"),
        ("Norm", "123", "sample"),
        ("Empty", "xxx", "blank"),
        ("Empty", "123", "sample"),
    ],
)
def test_norm_and_empty_are_conditions_where_they_have_replicates(local, condition, replicates, role):
    rows = [("r", 114 + at, condition, each) for at, each in enumerate(replicates)]
    local.ingest(
        design=write("design.tsv", tsv(("run", "channel", "condition", "replicate"), *rows, ("r", 117, "B", 1)))
    )
    assert set(channels_in(local).query("condition != 'B'").role) == {role}
