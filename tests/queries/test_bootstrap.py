import json
from itertools import permutations

import numpy as np
import pytest
from naive import Oracle, all_graphs, class_of, columns_for, is_acyclic, linear_columns

import bene_ooc
from bene_ooc import InputError
from bene_ooc.api import solving
from bene_ooc.model.bits import members
from bene_ooc.queries.bootstrap import resample
from bene_ooc.results.bootstrap import ArcStrengths
from bene_ooc.store import directory, manifest

pytestmark = pytest.mark.filterwarnings("ignore::bene_ooc.BeneWarning")


def test_each_resample_is_solved_exactly_with_the_levels_of_all_rows(tmp_path):
    columns = columns_for("bdeu", 4, 4, 25) | {"v3": [2] + [0, 1] * 12}
    found, names = bene_ooc.bootstrap(columns, samples=12, seed=5, run_dir=tmp_path), list(columns)
    data = solving.prepare({"data": columns, "score": "bdeu"})[0].source
    store = manifest.store_of(tmp_path, directory.read_manifest(tmp_path))
    shares = np.zeros((4, 4))
    lacking = 0
    for number in range(12):
        rows, masks = resample(data, 5, number), store.summary(f"networks/{number:08x}.h5")["parents"]
        arities, lacking = Oracle(columns).arities, lacking + (2 not in rows.columns[3])
        oracle = Oracle(
            dict(zip(names, rows.columns.tolist(), strict=True)), "bdeu", 1, rows.weights.tolist(), arities
        )
        graph = {name: {names[u] for u in members(mask)} for name, mask in zip(names, masks, strict=True)}
        assert rows.rows == 25 and oracle.score(graph) == pytest.approx(oracle.optimum())
        alike = [other for other in all_graphs(names) if class_of(other) == class_of(graph)]
        ways = np.array([[any(a in other[b] for other in alike) for b in names] for a in names])
        shares += ways / np.maximum(1, 1 * ways + ways.T) / 12
    assert lacking
    for (u, a), (v, b) in permutations(enumerate(names), 2):
        assert found.strength[a][b] == pytest.approx(shares[u, v] + shares[v, u])
        assert found.strength[a][b] * found.direction[a][b] == pytest.approx(shares[u, v])


@pytest.mark.parametrize("score", ["bic", "bge"])
def test_seeded_and_resumable(score, answer, tmp_path):
    columns = columns_for(score, 2, 6, 40)
    options = {"samples": 6, "require": [("v0", "v1")], "max_parents": 2}
    plain = bene_ooc.bootstrap(columns, score, workers=1, run_dir=tmp_path, **options)
    assert answer(bene_ooc.bootstrap(columns, score, workers=3, **options)) == answer(plain)
    assert bene_ooc.bootstrap(columns, score, seed=1, **options).strength != plain.strength
    assert plain.direction["v0"]["v1"] == 1 and ("v0", "v1") in plain.network.arcs
    (tmp_path / "networks/00000002.h5").unlink()
    kept = (tmp_path / "networks/00000003.h5").stat().st_mtime_ns
    assert list(bene_ooc.verify(tmp_path)) == ["networks/00000002.h5"]
    assert answer(bene_ooc.resume(tmp_path)) == answer(plain)
    assert (tmp_path / "networks/00000003.h5").stat().st_mtime_ns == kept
    with pytest.raises(InputError, match="name one of `learn`"):
        bene_ooc.order(tmp_path, list(columns))


def test_the_threshold_is_the_best_step_and_the_average_has_no_cycle():
    problem = solving.prepare({"data": columns_for("bdeu", 0, 5, 20), "score": "bdeu"})[0]
    # Each graph lacks one arc of a ring whose directions are compelled.
    ring = [[0b11100, 0b11001, 0b11010, 0, 0] for _ in range(9)]
    for number, graph in enumerate(ring):
        graph[number % 3] &= 0b11000 if number < 7 else 0b01000
        graph[(number + 2) % 3] &= 0b00111 if number % 2 else 0b10111
    found = ArcStrengths.of(problem, ring, [problem.source] * 9, {}, 0, None)
    strengths = found.joined[np.triu_indices(5, 1)]
    spread = (strengths[:, None] <= np.linspace(0, 1, 1001)).mean(axis=0)
    height = min(np.unique(spread), key=lambda step: np.abs(spread - step).sum())
    assert found.threshold == np.quantile(strengths, height, method="inverted_cdf")
    assert is_acyclic(found.parents)
    assert (
        sum(map(len, found.parents.values())) + len(found._averaged[1]) == (strengths > found.threshold).sum()
    )


@pytest.mark.parametrize("words", [["posterior"], ["top", "-k", "4"], ["bootstrap", "--samples", "4"]])
def test_every_format_keeps_the_names(words, command, write_csv, tmp_path):
    path = write_csv(dict(zip(["=a<b", "c,d", "é"], columns_for("bdeu", 6, 3, 40).values(), strict=True)))
    outs = [word for suffix in ("json", "csv", "svg") for word in ("--out", tmp_path / f"out.{suffix}")]
    done = command(words[0], path, *words[1:], *outs, "--json")
    assert json.loads(done.out) == json.loads((tmp_path / "out.json").read_text())
    assert "=a&lt;b" in (tmp_path / "out.svg").read_text()
    assert not any(line.startswith("=") for line in (tmp_path / "out.csv").read_text().splitlines())
    assert json.loads(command("plan", path, "--command", *words, "--json").out)["fits"]


@pytest.mark.slow
def test_frames_and_notebooks(small):
    pytest.importorskip("pandas")
    posterior, ranking = bene_ooc.posterior(small), bene_ooc.top(small, k=3)
    resampled = bene_ooc.bootstrap(small, samples=3)
    assert posterior.to_pandas().to_dict("index") == posterior.probabilities
    assert ranking.to_pandas()["distance"].tolist() == ranking.distances
    assert all(resampled.direction[a][b] == way for a, b, _, way in resampled.to_pandas().to_numpy())
    assert all("<svg" in found._repr_svg_() for found in (posterior, ranking, resampled))


@pytest.mark.parametrize("score", ["bdeu", "bic", "bic-g"])
def test_an_intervention_orients_an_arc_only_in_the_resamples_that_have_it(score):
    cause = np.arange(200) % 2
    columns = {"a": cause, "b": cause ^ (np.arange(200) % 19 == 0), "set": ["a"] + [""] * 199}
    found = bene_ooc.bootstrap(columns, score, intervention="set", samples=20)
    data = solving.prepare({"data": columns, "score": score, "intervention": "set"}, "bootstrap")[0].source
    lacking = sum(resample(data, 0, number).targets == (0,) for number in range(20))
    assert lacking and min(found.direction["a"]["b"], found.direction["b"]["a"]) == pytest.approx(
        lacking / 40
    )


@pytest.mark.parametrize("score", ["bdeu", "bic", "qnml", "fnml"])
def test_a_resample_may_lack_the_only_row_in_which_a_variable_was_free(score):
    columns = columns_for("bdeu", 1, 3, 30) | {"set": [""] + ["v0"] * 29}
    assert is_acyclic(bene_ooc.bootstrap(columns, score, intervention="set", samples=8).parents)


def test_a_cap_makes_up_for_few_distinct_rows():
    columns = linear_columns(0, 10, 12)
    assert bene_ooc.bootstrap(columns, "bic-g", max_parents=1, samples=4).network.arcs
    with pytest.raises(InputError, match="in resample.*--max-parents [0-9] or fewer; or use --score bge"):
        bene_ooc.bootstrap(columns, "bic-g", samples=4)


def test_another_threshold_takes_the_same_resamples(small, tmp_path, answer):
    bene_ooc.bootstrap(small, samples=4, run_dir=tmp_path)
    again = bene_ooc.bootstrap(small, samples=4, threshold=0.1, run_dir=tmp_path)
    assert again.run["resumed"] and answer(again) == answer(
        bene_ooc.bootstrap(small, samples=4, threshold=0.1)
    )
