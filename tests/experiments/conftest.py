import csv

import pytest


@pytest.fixture
def experiment(command, example, tmp_path):
    (tmp_path / "days.csv").write_bytes(example.read_bytes())

    def run(body, *words, data='"days.csv"'):
        (tmp_path / "x.toml").write_text(f"[data]\npath = {data}\n{body}\n")
        done, table = command("run", tmp_path / "x.toml", *words), tmp_path / "results/x/results.csv"
        done.rows = list(csv.DictReader(table.read_text().splitlines())) if table.exists() else []
        return done

    return run
