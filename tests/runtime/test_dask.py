import os
import threading
import time

import pytest
from naive import columns_for, tricky_columns

import bene_ooc
from bene_ooc.runtime import dask_executor, schedule

distributed = pytest.importorskip("distributed")
COLUMNS = tricky_columns(7, n=16, rows=200)


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as local, distributed.Client(local) as client:
        yield client


def interrupt_in_step_2(monkeypatch, run_dir, scheduler):
    next_event = schedule.Scheduler._next_event

    def watched(self):
        if any(run_dir.glob("best_parents/*.h5")):
            raise KeyboardInterrupt
        return next_event(self)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(schedule.Scheduler, "_next_event", watched)
        bene_ooc.learn(COLUMNS, block_size=1024, run_dir=run_dir, scheduler=scheduler)


@pytest.mark.parametrize("begin_on_dask", [True, False])
@pytest.mark.slow
def test_a_run_moves_between_threads_and_dask(
    begin_on_dask, client, all_bounds, tmp_path, monkeypatch, answer
):
    first, second = (client, None) if begin_on_dask else (None, client.scheduler.address)
    interrupt_in_step_2(monkeypatch, tmp_path / "run", first)
    assert not bene_ooc.status(tmp_path / "run")["finished"]
    assert answer(bene_ooc.resume(tmp_path / "run", scheduler=second)) == answer(bene_ooc.learn(COLUMNS))


@pytest.mark.slow
def test_a_worker_is_killed_mid_run(client, tmp_path, answer):
    import psutil

    root, victim, killed = tmp_path / "run", psutil.Process(min(client.run(os.getpid).values())), []

    def kill():
        for _ in range(6000):
            if any(root.glob("best_parents/*.h5")):
                victim.kill()
                return killed.append(not (root / "result.h5").exists())
            time.sleep(0.01)

    killer = threading.Thread(target=kill)
    killer.start()
    network = bene_ooc.learn(COLUMNS, block_size=256, run_dir=root, scheduler=client)
    killer.join()
    assert killed == [True]
    assert answer(network) == answer(bene_ooc.learn(COLUMNS))
    assert bene_ooc.verify(root) == {}


def test_a_task_run_twice_is_harmless(client, tmp_path, monkeypatch, answer):
    submit = dask_executor.DaskExecutor.submit
    monkeypatch.setattr(
        dask_executor.DaskExecutor,
        "submit",
        lambda self, task: (submit(self, task).result(), submit(self, task))[1],
    )
    network = bene_ooc.learn(COLUMNS, block_size=4096, run_dir=tmp_path / "run", scheduler=client)
    assert answer(network) == answer(bene_ooc.learn(COLUMNS))
    assert not list(tmp_path.rglob("*.tmp"))


@pytest.mark.parametrize(
    ("field", "message"), [("root", "cannot see the run"), ("version", "install the same")]
)
def test_a_worker_that_cannot_serve_is_a_clear_error(field, message, client, tmp_path, monkeypatch):
    run = client.run
    monkeypatch.setattr(
        client,
        "run",
        lambda task, ticket, **more: run(task, ticket._replace(**{field: str(tmp_path / "x")}), **more),
    )
    with pytest.raises(bene_ooc.InputError, match=message):
        bene_ooc.learn(COLUMNS, run_dir=tmp_path / "run", scheduler=client)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "score", "n", "options"),
    [
        ("learn", "bic-g", 44, {"max_parents": 1}),
        ("learn", "bic", 44, {"max_parents": 2, "time_limit": 600}),
        ("posterior", "bge", 8, {}),
        ("top", "bdeu", 8, {"k": 5}),
        ("bootstrap", "aic-g", 6, {"samples": 4}),
    ],
)
def test_every_query_gives_the_same_on_dask(function, score, n, options, client):
    def found(**more):
        document = getattr(bene_ooc, function)(
            columns_for(score, 1, n, 100), score, **options, **more
        ).to_dict()
        return document | {"run": None}

    assert found(scheduler=client) == found()
