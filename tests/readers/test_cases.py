import csv
import json
import shlex

import pytest


@pytest.mark.slow
def test_every_reference_case(shared, command, monkeypatch):
    monkeypatch.chdir(shared.parent / "cases")
    with open("cases.tsv", encoding="utf-8", newline="") as file:
        cases = list(csv.DictReader(file, delimiter="\t"))
    wrong = {}
    for case in cases:
        run = command(*shlex.split(case["arguments"]), "--json")
        kind, _, text = case["expected"].partition(": ")
        if text:
            right = run.code == {"error": 2, "warning": 0}[kind] and text in run.err
        else:
            right = run.code == 0 and json.loads(run.out)["score"] == pytest.approx(float(kind), abs=1e-4)
        if not right:
            wrong[case["arguments"]] = run.err or run.out[:200]
    assert cases and not wrong, "\n".join(f"{words}: {said}" for words, said in wrong.items())
