import csv
import gzip
import hashlib
import threading
import tomllib
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import download_data
import make_example
import pytest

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
