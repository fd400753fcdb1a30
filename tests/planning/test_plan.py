import os

import numpy as np
import pytest
from naive import tricky_columns

import bene_ooc
from bene_ooc.runtime import machine


def noise(rows, columns):
    return np.random.default_rng(0).integers(2, size=(rows, columns))


@pytest.mark.parametrize("ess", [1, 5000])
def test_disk_is_planned_within_a_tenth_and_nothing_is_written(ess, tmp_path):
    data = noise(60, 18)
    plan = bene_ooc.plan(data, ess=ess, no_bounds=True, run_dir=tmp_path / "run")
    assert plan["fits"] and os.listdir(tmp_path) == []
    run = bene_ooc.learn(data, ess=ess, no_bounds=True, run_dir=tmp_path / "run").run
    assert plan["block_size"] == run["block_size"]
    assert plan["disk_bytes"] == pytest.approx(run["disk_bytes"], rel=0.1)


@pytest.mark.slow
def test_what_cannot_fit_the_disk_is_refused_with_ways_out(tmp_path):
    with pytest.raises(bene_ooc.RefusedError, match=r"years: cap.*--time-limit"):
        bene_ooc.learn(noise(70, 58), no_bounds=True, run_dir=tmp_path / "run")
    assert not bene_ooc.plan(noise(50, 40), no_bounds=True)["fits"]
    with pytest.raises(bene_ooc.RefusedError, match=r"more disk.*--max-parents.*bic.*--drop"):
        bene_ooc.learn(noise(50, 40), no_bounds=True, run_dir=tmp_path / "run")
    assert os.listdir(tmp_path) == []


def test_a_disk_that_proves_too_small_stops_the_run_before_it_fills(tmp_path, monkeypatch, answer):
    data = noise(60, 18)
    with monkeypatch.context() as patch:
        patch.setattr(
            machine, "free_disk", lambda path: 1000 if any(path.glob("best_parents/*")) else 1 << 40
        )
        with pytest.raises(bene_ooc.RefusedError, match="more disk"):
            bene_ooc.learn(data, run_dir=tmp_path / "run")
    assert os.listdir(tmp_path / "run/best_parents") and not os.listdir(tmp_path / "run/sink_scores")
    assert answer(bene_ooc.resume(tmp_path / "run")) == answer(bene_ooc.learn(data))


@pytest.mark.slow
def test_blocks_and_workers_over_the_ceiling_are_refused_with_numbers():
    with pytest.raises(bene_ooc.RefusedError, match=r"4 workers on blocks of 2\^24 .* ceiling is 512 MiB"):
        bene_ooc.learn(noise(20, 28), memory="512MiB", block_size="2^24", workers=4)


@pytest.mark.slow
def test_ten_rows_on_35_columns_are_refused_at_once_or_finish():
    with pytest.raises(bene_ooc.RefusedError, match="10 rows on 35 variables"):
        bene_ooc.learn(noise(10, 35))
    assert (
        len(
            bene_ooc.learn(
                np.tile(noise(10, 1), 35), max_parents=1, tiers=[[f"V{i}"] for i in range(1, 36)]
            ).arcs
        )
        == 34
    )


def test_the_limit_on_variables():
    with pytest.raises(bene_ooc.RefusedError, match="limit is 128"):
        bene_ooc.learn(noise(5, 129))


def test_sixty_variables_in_tiers():
    columns = {
        f"{part}{name}": values for part in range(10) for name, values in tricky_columns(part, 6, 60).items()
    }
    names = list(columns)
    network = bene_ooc.learn(columns, "bic", max_parents=1, tiers=[names[i : i + 6] for i in range(0, 60, 6)])
    each = [
        bene_ooc.learn(
            columns,
            "bic",
            max_parents=1,
            columns=names[: i + 6],
            tiers=[[v] for v in names[:i]] + [names[i : i + 6]],
        )
        for i in (0, 6)
    ]
    assert sum(network.local_scores[v] for v in names[:6]) == pytest.approx(each[0].score)
    assert sum(network.local_scores[v] for v in names[6:12]) == pytest.approx(
        sum(each[1].local_scores[v] for v in names[6:12])
    )


def test_an_option_of_another_command_is_pointed_out(small):
    with pytest.warns(bene_ooc.BeneWarning, match="add --command posterior"):
        bene_ooc.plan(small, prior="graph")


@pytest.mark.parametrize("penalty", [1e20, 1e308])
def test_a_penalty_too_large_to_compare_scores_is_named(penalty, small):
    with pytest.raises(bene_ooc.RefusedError, match="--arc-penalty"):
        bene_ooc.learn(small, arc_penalty=penalty)
