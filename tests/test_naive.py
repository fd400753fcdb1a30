import math

import pytest
from naive import SCORES, Oracle, all_graphs, permits, random_constraints, regret, tricky_columns


@pytest.mark.parametrize("seed", range(8))
def test_the_oracle_agrees_with_all_graphs_on_four_variables(seed):
    oracle = Oracle(tricky_columns(seed, n=4, rows=30), SCORES[seed])
    graphs, permitted = all_graphs(oracle.names), permits(**random_constraints(seed, oracle.names))
    assert len(graphs) == 543
    assert oracle.optimum() == pytest.approx(max(map(oracle.score, graphs)))
    kept = [graph for graph in graphs if all(permitted(*family) for family in graph.items())]
    assert oracle.optimum(permitted) == pytest.approx(max(map(oracle.score, kept)))


def test_regret_of_two_draws_from_three_values():
    assert regret(2, 3) == pytest.approx(math.log(3 + 6 / 4))
