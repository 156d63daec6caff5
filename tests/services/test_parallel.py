import signal
import subprocess
import sys
from pathlib import Path

import pytest
from distributed import Client, LocalCluster
from sqlalchemy import make_url

import mspire_py
from helpers import write
from mspire_py.services.analyze.demo import write_study
from mspire_py.simulate.study import StudySettings, simulate_study

# The worker dies inside the transaction that stores its first file.
DOOMED = f"""
import os
from mspire_py.store import bulk
insert = bulk.insert
bulk.insert = lambda *given, **named: (insert(*given, **named), os.kill(os.getpid(), {int(signal.SIGKILL)}))
"""
WORKER = "\nfrom distributed.cli.dask_worker import main; main()"


@pytest.mark.parametrize("db", ["postgresql"], indirect=True)
def test_a_cluster_that_loses_a_worker_gives_the_local_result(db, local):
    write_study(
        simulate_study(StudySettings(seed=1, proteins=200, ions=700, gradient_s=240, replicates=3, conditions="A")),
        Path("data"),
    )
    Path("elsewhere").mkdir()
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None, processes=True) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        options = [cluster.scheduler_address, "--nthreads=1", "--no-nanny", "--no-dashboard", "--host=127.0.0.1"]
        workers = [
            subprocess.Popen(
                [sys.executable, "-c", start + WORKER, *options], cwd="elsewhere", stderr=subprocess.DEVNULL
            )
            for start in (DOOMED, "")
        ]
        try:
            client.wait_for_workers(2, timeout=90)
            remote = mspire_py.connect(db, "x", scheduler=cluster.scheduler_address)
            for lab in (remote, local):
                lab.ingest("data")
                lab.quant(0.05)
            assert [each.poll() for each in workers] == [-signal.SIGKILL, None]
        finally:
            for each in workers:
                each.kill()
                each.wait()
    assert remote.check().passed.all()
    for ask in (
        lambda lab: lab.warps(),
        lambda lab: lab.transfers().drop(columns="search_id"),
        lambda lab: lab.quantities("ion"),
    ):
        assert len(ask(local)) and ask(remote).to_csv(float_format="%.8g") == ask(local).to_csv(float_format="%.8g")


@pytest.mark.parametrize("db", ["postgresql"], indirect=True)
def test_workers_write_where_and_as_whom_the_user_may(db, lab, postgres, monkeypatch):
    lab.ingest(write("a.fasta", ">P\nMKV\n"))
    postgres.psql("CREATE ROLE cy LOGIN;")
    lab.grant("cy", "reader")
    url, own = make_url(db), write("b.fasta", ">Q\nMKV\n")
    monkeypatch.setenv("PGHOST", url.query["host"])
    monkeypatch.setenv("PGUSER", "postgres")
    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None, processes=True) as cluster:
        monkeypatch.setenv("PGUSER", "cy")
        monkeypatch.setenv("PGDATABASE", url.database)
        remote = mspire_py.connect("postgresql://", "x", scheduler=cluster.scheduler_address)
        with pytest.raises(mspire_py.StoreError, match="may not write"):
            remote.ingest(own)
        lab.grant("cy", "writer")
        remote.ingest(own)
    assert lab.list("files").ingested_by[1].endswith(" as cy")


def test_a_cluster_cannot_share_a_sqlite_file():
    with pytest.raises(mspire_py.MspireError, match="PostgreSQL"):
        mspire_py.connect("lab.db", scheduler="tcp://127.0.0.1:1")
