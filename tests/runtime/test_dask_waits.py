"""Clusters that cannot work. Their workers are threads of this process, so that they start at once."""

import logging
import time
from contextlib import contextmanager

import pytest
from naive import tricky_columns

import bene_ooc
from bene_ooc.runtime import dask_cluster, dask_executor, schedule

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow
COLUMNS = tricky_columns(7, n=10, rows=100)


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(dask_executor, "_LOOK_SECONDS", 0.2)
    monkeypatch.setattr(dask_cluster, "_PAUSE_SECONDS", 1)
    next_event, deadline = schedule.Scheduler._next_event, time.monotonic() + 120

    def never_for_ever(scheduler):
        assert time.monotonic() < deadline, "the run hangs"
        return next_event(scheduler)

    monkeypatch.setattr(schedule.Scheduler, "_next_event", never_for_ever)


@contextmanager
def local(workers):
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with (
        distributed.LocalCluster(
            n_workers=workers, processes=False, memory_limit="1TB", **options
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def mid_run(monkeypatch, action):
    submit, calls = dask_executor.DaskExecutor.submit, []

    def counted(executor, assignment):
        calls.append(assignment)
        if len(calls) == 12:
            action()
        return submit(executor, assignment)

    monkeypatch.setattr(dask_executor.DaskExecutor, "submit", counted)


def fill(worker):
    """Dask pauses it at its next look."""
    worker.memory_manager.memory_pause_fraction = 1e-9


@pytest.mark.parametrize(
    ("harm", "waiting", "message"),
    [
        ("pause", "paused at their memory limit", "give them more memory"),
        ("lose", "a Dask worker", "start some"),
    ],
)
@pytest.mark.slow
def test_a_cluster_that_cannot_go_on_ends_resumable(harm, waiting, message, tmp_path, monkeypatch, capsys):
    expected = bene_ooc.learn(COLUMNS)
    with local(1) as client:
        monkeypatch.setattr(dask_cluster, "_WORKER_SECONDS", 1)
        (worker,) = client.cluster.workers.values()

        def act():
            fill(worker) if harm == "pause" else client.cluster.scale(0)
            while worker.status.name == "running":
                time.sleep(0.01)

        mid_run(monkeypatch, act)
        with pytest.raises(bene_ooc.RunError, match=message):
            bene_ooc.learn(COLUMNS, block_size=32, run_dir=tmp_path / "run", scheduler=client, progress=True)
    assert capsys.readouterr().err.count(waiting) == 1 and any(tmp_path.glob("run/local_scores/*.h5"))
    assert bene_ooc.resume(tmp_path / "run").parents == expected.parents


@pytest.mark.slow
def test_a_task_that_a_paused_worker_holds_goes_to_another(monkeypatch):
    expected, work, paused = bene_ooc.learn(COLUMNS), dask_executor._work, []

    def pausing(ticket, assignment):
        worker = distributed.get_worker()
        time.sleep(0 if paused else 0.2)
        if not paused and worker.state.ready:
            paused.append(worker)
            fill(worker)
            while worker.status.name == "running":
                time.sleep(0.01)
        return work(ticket, assignment)

    monkeypatch.setattr(dask_executor, "_work", pausing)
    with local(2) as client:
        assert bene_ooc.learn(COLUMNS, block_size=64, scheduler=client).parents == expected.parents
    assert paused


@pytest.mark.slow
def test_a_worker_that_our_buffers_keep_paused_goes_on(monkeypatch):
    expected = bene_ooc.learn(COLUMNS)
    monkeypatch.setattr(dask_cluster, "_PAUSE_SECONDS", 20)
    with local(1) as client:
        (worker,), measured = client.cluster.workers.values(), []

        def act():
            *_, (run, _) = dask_executor._runs.values()
            buffers = run.workspace._local
            worker.monitor.get_process_memory = lambda: int(9e11) * (run.workspace._local is buffers)
            worker.memory_manager.memory_spill_fraction = False
            while worker.status.name == "running":
                time.sleep(0.01)
            measured.append(worker.status.name)

        mid_run(monkeypatch, act)
        assert bene_ooc.learn(COLUMNS, block_size=32, scheduler=client).parents == expected.parents
    assert measured == ["paused"]


def test_an_adaptive_cluster_starts_and_the_logger_stays_as_it_was(monkeypatch, caplog):
    expected = bene_ooc.learn(COLUMNS)
    monkeypatch.setattr(dask_cluster, "_WORKER_SECONDS", 30)
    with local(0) as client:
        client.cluster.adapt(minimum=0, maximum=2, interval="100ms")
        caplog.set_level(logging.WARNING, "distributed")
        assert bene_ooc.learn(COLUMNS, scheduler=client.scheduler.address).parents == expected.parents
        assert logging.getLogger("distributed").level == logging.WARNING
