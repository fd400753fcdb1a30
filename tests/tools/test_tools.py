import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import download_data
import make_example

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


def test_the_example_data_is_what_its_generator_makes(example, tmp_path):
    make_example.main([str(tmp_path / "made.csv")])
    assert (tmp_path / "made.csv").read_text() == example.read_text()
