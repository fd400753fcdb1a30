import csv
import gzip
import hashlib
import json
import threading
import tomllib
from collections import Counter
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import benchmark
import download_data
import make_example
import numpy as np
import pytest
from bench.suites import suites

import bene_ooc

ARFF = "@relation r\n@attribute id string\n@attribute x numeric\n@attribute y {a,b}\n@data\n" + "".join(
    f"n{i},{i},{'ab?'[i % 3]}\n" for i in range(10)
)


def test_download_checks_hashes_and_prepares(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (tmp_path / "set.arff").write_bytes(ARFF.encode())
    digest = hashlib.sha256(ARFF.encode()).hexdigest()
    rows = [
        "data\tpath\tsha256\tdrop",
        f"good\tset.arff\t{digest}\tid",
        "altered\tset.arff\t00\t",
        "gone\tno.arff\t00\t",
    ]
    (tmp_path / "sources.tsv").write_text("\n".join(rows))
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        words = [
            tmp_path / "out",
            "--base-url",
            f"http://127.0.0.1:{server.server_port}",
            "--sources",
            tmp_path / "sources.tsv",
        ]
        code = download_data.main(list(map(str, words)))
        server.shutdown()
    errors = capsys.readouterr().err
    assert code == 1 and "expected hash" in errors and "404" in errors
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["good.csv"]
    assert bene_ooc.learn(tmp_path / "out/good.csv")._result.levels == {
        "x": ["(3, 6]", "(6, 9]", "[0, 3]"],
        "y": ["a", "b", "unknown"],
    }


def downloaded(folder, name, content, form, skip="", names=""):
    (folder / "source").write_bytes(content)
    row = [name, "source", hashlib.sha256(content).hexdigest(), "", form, skip, names]
    header = download_data.SOURCES.read_text().splitlines()[0]
    (folder / "sources.tsv").write_text(header + "\n" + "\t".join(row))
    assert download_data.download(folder / "out", [], folder.as_uri(), folder / "sources.tsv") == 0
    (path,) = (folder / "out").rglob("*.*")
    return path.relative_to(folder / "out").as_posix(), path.read_text()


@pytest.mark.parametrize(
    ("content", "skip", "names", "expected"),
    [
        (b"0,1\r\n1,1\r\n\r\n", "", "V", "V0,V1\n0,1\n1,1\n"),
        (b"a b \n2 2 \n0 1 \n", "2", "", "a,b\n0,1\n"),
        (b"\xef\xbb\xbfa\tb\n0.25\t1\n", "", "", "a,b\n0.25,1\n"),
        (b"1,2,classes\n0.5,7,0\n", "1", "x y", "x,y\n0.5,7\n"),
    ],
)
def test_download_keeps_plain_cells(content, skip, names, expected, tmp_path):
    assert downloaded(tmp_path, "wide/a", content, "plain", skip, names) == ("wide/a.csv", expected)


def test_download_unpacks_a_network(tmp_path):
    content = gzip.compress(b"network n {}")
    assert downloaded(tmp_path, "networks/n", content, "network") == ("networks/n.bif", "network n {}")


def test_download_reads_what_r_saved(tmp_path):
    rdata, pandas = pytest.importorskip("rdata"), pytest.importorskip("pandas")
    frame = pandas.DataFrame({"a": pandas.Categorical(["None", "<3"]), "b": [0.5, 2.0]})
    rdata.write_rda(tmp_path / "a.rda", {"a": frame})
    assert downloaded(tmp_path, "a", (tmp_path / "a.rda").read_bytes(), "r")[1] == "a,b\nNone,0.5\n<3,2.0\n"


def test_download_cuts_at_unrounded_edges(tmp_path):
    values = [7.0, 7.1, 7.2, 7.9, 8.0, 8.1, 9.0, 9.7]  # the first third ends just below 7.9
    text = downloaded(tmp_path, "a", "\n".join(map(str, ["x", *values])).encode(), "binned")[1]
    assert list(Counter(text.splitlines()[1:]).values()) == [3, 3, 2]


def test_download_draws_from_a_gaussian_network(tmp_path):
    child = {"coefficients": {"(Intercept)": [1], "x": [2]}, "variance": [0.25], "parents": ["x"]}
    root = {"coefficients": {"(Intercept)": [5]}, "variance": [9], "parents": []}
    text = downloaded(tmp_path, "a", json.dumps({"cpds": {"y": child, "x": root}}).encode(), "gaussian")[1]
    y, x = np.loadtxt(text.splitlines()[1:], delimiter=",").T
    noise = y - 2 * x
    assert [x.mean(), x.std(), noise.mean(), noise.std()] == pytest.approx([5, 3, 1, 0.5], rel=0.06)


@pytest.mark.slow
def test_download_draws_from_a_discrete_network(tmp_path):
    pytest.importorskip("pgmpy")
    network = (
        "network n {\n}\nvariable a {\n type discrete [ 2 ] { no, yes };\n}\n"
        "probability ( a ) {\n table 0.2, 0.8;\n}\n"
    )
    rows = downloaded(tmp_path, "a", gzip.compress(network.encode()), "sampled")[1].split()
    assert rows[0] == "a" and Counter(rows[1:]) == pytest.approx({"no": 200, "yes": 800}, abs=40)


def test_download_makes_every_file_that_the_benchmark_names():
    rows = csv.DictReader(download_data.SOURCES.read_text().splitlines(), delimiter="\t")
    known = suites(benchmark._parser().parse_args([]))
    generated = known["rows"] + known["growth"]
    tables = [table for own in known.values() for table in own if table not in generated]
    named = {case.name.partition(":")[0] for table in tables for case in table.cases}
    assert named - {row["data"] for row in rows} == {"parity", "configs/commute"}


def test_download_makes_every_file_that_a_config_names(example):
    rows = csv.DictReader(download_data.SOURCES.read_text().splitlines(), delimiter="\t")
    made = {row["data"] + (".bif" if row["form"] == "network" else ".csv") for row in rows}
    for path in example.parent.glob("*.toml"):
        config = tomllib.loads(path.read_text())
        entries = config["data"]["path"]
        for entry in [*(entries if isinstance(entries, list) else [entries]), config.get("compare", {})]:
            name = entry if isinstance(entry, str) else entry.get("path") or entry.get("network")
            assert name in {*made, example.name, None}, path


def test_the_example_data_is_what_its_generator_makes(example, tmp_path):
    make_example.main([str(tmp_path / "made.csv")])
    assert (tmp_path / "made.csv").read_text() == example.read_text()
