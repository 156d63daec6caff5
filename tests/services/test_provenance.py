import pytest

from mspire_py import EstimateWithheldError


def test_new_q_values_make_transfers_stale_and_quant_renews_them(moved):
    moved.fir(score="xcorr")
    assert moved.list("analyses").query("kind == 'transfer'").stale.all()
    moved.quant()
    assert moved.list("analyses").query("kind == 'transfer'").stale.tolist() == [True, False]


def test_a_new_run_is_not_quantified_with_old_q_values(local, made):
    local.ingest(*made[1].glob("data/A*"))
    local.quant()
    local.ingest(*made[1].glob("data/B1*"))
    with pytest.raises(EstimateWithheldError, match="mspire fir again"):
        local.quant()
    local.fir()
    assert local.quant().transferred_ions.all()


def test_removing_an_analysis_takes_what_is_built_on_it(moved):
    moved.quant()
    moved.remove("analysis", 2)
    assert moved.list("analyses").kind.tolist() == ["fir", "proteins"]
