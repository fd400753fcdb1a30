"""Whole runs that meet kernels which are not in the cache."""

import subprocess
import sys
import threading
import weakref

import pytest

import bene_ooc
from bene_ooc.bounds.orderings import cutoff
from bene_ooc.jit import compilation
from bene_ooc.runtime import machine
from bene_ooc.steps import best_sinks, local_scores


@pytest.mark.slow
def test_the_rehearsal_compiles_what_later_steps_need_and_nothing_of_step_1(example):
    script = f"""
import sys, bene_ooc
from bene_ooc.jit.cache import KernelCache
from bene_ooc.queries.rehearsal import rehearse
load = KernelCache.load_overload
KernelCache.load_overload = lambda cache, *more: print(cache._function.__name__) or load(cache, *more)
rehearse("{cutoff.MIN_VARIABLES}")
print("|")
bene_ooc.learn(sys.argv[1])
"""
    done = subprocess.run([sys.executable, "-c", script, example], capture_output=True, text=True, check=True)
    ahead, left = (set(part.split()) for part in done.stdout.split("|"))
    assert {"change_points", "finish_tiles", "_search_orderings"} <= ahead - left and "count_tiles" in left


@pytest.mark.parametrize(("memory", "cores", "helpers"), [("2GiB", 2, 1), ("2GiB", 1, 0), ("600MiB", 2, 0)])
def test_a_helper_works_ahead_only_with_a_core_and_memory_to_spare(
    memory, cores, helpers, small, monkeypatch
):
    from bene_ooc.scores.discrete.counting import count_tiles

    compute, started = local_scores.compute_block, []

    def missing(*arguments):
        compilation.compile_elsewhere(count_tiles.py_func, (), print)
        return compute(*arguments)

    monkeypatch.setattr(machine, "usable_cores", lambda: cores)
    monkeypatch.setattr(compilation, "_start_once", lambda *call: started.append(call))
    monkeypatch.setattr(local_scores, "compute_block", missing)
    bene_ooc.learn(small, memory=memory)
    assert len(set(started)) == helpers


def test_a_run_goes_on_after_it_made_room_for_the_compiler(small, monkeypatch, answer, capsys):
    options = {"block_size": 16, "no_bounds": True, "workers": 2}
    expected, compute = bene_ooc.learn(small, **options), best_sinks.compute_block
    both, buffers, alive = threading.Barrier(2, timeout=30), [], []

    def missing(run, index, *arguments):
        buffer = run.buffer("net")
        buffers.append(weakref.ref(buffer))
        if index in (1, 2) and not alive:
            both.wait()
            compilation.compile_elsewhere(compute, (), print)
        return compute(run, index, *arguments)

    monkeypatch.setattr(best_sinks, "compute_block", missing)
    monkeypatch.setattr(compilation, "_resident", lambda: 250 << 20)
    monkeypatch.setattr(
        compilation, "_compile", lambda *_: alive.append(sum(b() is not None for b in buffers))
    )
    assert answer(bene_ooc.learn(small, memory="400MiB", progress=True, **options)) == answer(expected)
    assert alive == [0] and capsys.readouterr().err.count("local scores") == 1
