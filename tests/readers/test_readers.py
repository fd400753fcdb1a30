import gzip

import numpy as np
import pytest

import bene_ooc
from bene_ooc.readers.cells import gather
from bene_ooc.readers.load import load
from bene_ooc.readers.options import DataOptions

pytestmark = pytest.mark.filterwarnings("ignore::bene_ooc.BeneWarning")

NAMES = ["Größe", "kind", "n"]
ROWS = [["1.5", "é", "1"], ["2.5", "None", "2"], ["1.5", "é", "2"], ["2.5", "b", "1"], ["1.5", "b", "1"]] * 60


def text(separator=",", end="\n", cell=str, names=NAMES, rows=ROWS):
    return "".join(separator.join(map(cell, row)) + end for row in [names, *rows])


def content(data):
    return data.names, data.arities, data.columns.tolist(), data.weights.tolist()


NUMBERED = [[str(number), *row] for number, row in enumerate(ROWS, 1)]
VARIANTS = {
    **{f"separator {s!r}": text(s) for s in (";", "\t", "|", " ", "   ", ", ", " ; ")},
    **{f"line end {end!r}": text(end=end) for end in ("\r\n", "\r", "\n\n", "\n,,\n", ",\n")},
    **{
        code: text().encode(code)
        for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "quotes": text(cell='"{}"'.format),
    "decimal commas": text(";", cell=lambda cell: cell.replace(".", ",")),
    "decimal commas and spaces": text(" ", cell=lambda cell: cell.replace(".", ",")),
    "title": "Survey of 2024\n\n" + text(),
    "padded title": "Survey,,\n" + text(),
    "title with a comma": "Survey, spring\n" + text(";"),
    "sep line": "sep=;\n" + text(";"),
    "index": text(names=["", *NAMES], rows=NUMBERED),
    "row names": text(" ", cell='"{}"'.format, rows=NUMBERED),
    "gzip": gzip.compress(text().encode("utf-16")),
    "no last line end": text()[:-1],
    "decomposed accents": text().replace("é", "e\u0301", 9),
    "1 and 1.0": text().replace(",1\n", ",1.0\n", 7),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_file_as_people_save_it(variant, read):
    clean = read(text())
    assert (clean.rows, clean.levels[1]) == (300, ("None", "b", "é"))
    assert content(read(VARIANTS[variant])) == content(clean)


def test_no_header_and_one_column(read):
    assert content(read(text(names=ROWS[0], rows=ROWS[1:]), no_header=True))[1:] == content(read(text()))[1:]
    assert read("place\nNew York\nSan Jose\nNew York\n").levels == (("New York", "San Jose"),)
    assert read("x\n1,5\n2,5\n1,5\n").levels == (("1,5", "2,5"),)
    assert read("0,1\n0,1\n1,1\n1,0\n").names == ("0", "1")
    assert read('a,b\n"two\nlines",1\nx,2\n').levels[0] == ("two\nlines", "x")


@pytest.mark.parametrize(
    ("saved", "message"),
    [
        ("", "empty"),
        (" \n\n", "empty"),
        ("a,b\n", "no rows"),
        ("a,b,c\n1,2,3\n1,2\n", "line 3: 2 cells"),
        ("a,b\n1,2\n1,2,3\n", "line 3: 3 cells"),
        (text() + "1,2\n", "line 302: 2 cells"),
        ('a,b\n1,2\n1,"2\n3,4\n', "line 3: a quote is never closed"),
        ("a;b\n1;x\n1.000;x\n", "separate thousands"),
        ("a,b,a\n1,2,3\n", "named 'a'"),
        ("a,,c\n1,2,3\n", "column 2 has values but no name"),
        (text(names=ROWS[0]), "--no-header"),
        (text() + text(), "line 302: the header again"),
        (b"a,b\n1,\x002\n", "not a text file"),
        (gzip.compress(text().encode())[:-20], "cut short"),
        ("a,b,c\n1,?,NA\n2,3,4\n", "'b', 'c'.*--missing category.*--missing drop"),
        ("a,b\n" + "".join(f"{i / 7},x\n" for i in range(50)), "continuous values in 'a'.*--discretize"),
        ("a,b\n" + "".join(f"p{i},x\n" for i in range(50)), "'a', like an ID.*--drop"),
    ],
)
def test_a_fault_is_named(saved, message, read):
    with pytest.raises(bene_ooc.InputError, match=message):
        read(saved)


@pytest.mark.slow
def test_limits(read, monkeypatch):
    with pytest.raises(bene_ooc.RefusedError, match="line 2: longer"):
        read("a,b\n" + "x" * 2_000_000)
    many = "a,b\n" + "".join(f"{i / 8},{i % 2}\n" for i in range(200_000))
    with pytest.raises(bene_ooc.RefusedError, match="65,535 distinct"):
        read(many)
    assert read(many, discretize=4).cell_counts([0]).tolist() == [50_000] * 4
    assert read(many, drop=["a"]).rows == 200_000
    with pytest.raises(bene_ooc.RefusedError, match="raise --memory"):
        read(many + many[4:] * 2, discretize=4, memory=1)
    monkeypatch.setattr(gather, "MAX_ROWS", 299)
    with pytest.raises(bene_ooc.RefusedError, match="299 rows"):
        read(text())


def test_missing_values_and_letter_case(read):
    saved = "a,b\nYes,1\nyes,\nno,N/A\nno,2\n"
    with pytest.warns(bene_ooc.BeneWarning, match="'Yes', 'yes'.*--merge-case"):
        assert read(saved, missing="category").levels == (("Yes", "no", "yes"), ("1", "2", "?"))
    assert read(saved, missing="category", merge_case=True).arities == [2, 3]
    assert read(saved, missing="drop").levels == (("Yes", "no"), ("1", "2"))


def test_discretising(read):
    saved = "x,code\n" + "".join(f"{i * i / 10},{i % 12}\n" for i in range(31))
    width, quantile = read(saved, discretize=3), read(saved, discretize=3, binning="quantile")
    assert width.edges == {"x": [0, 30, 60, 90]} and width.levels[0] == ("[0, 30]", "(30, 60]", "(60, 90]")
    assert quantile.cell_counts([0]).tolist() == [11, 10, 10]
    assert width.arities[1] == 12 and read(saved, accept_many_levels=True).arities[0] == 31


DECLARED = {
    "d.arff": "% note\n@RELATION r\n@attribute 'a' {x, 'y, z', unseen}\n@attribute b{0,1}\n"
    "@data\nx,0\n'y, z', 1\n{1 1}\n",
    "d.tab": "id\ta\tb\nstring\tx y unseen\td\nmeta\t\tclass\n7\tx\t0\n8\ty\t1\n9\tx\t1\n",
    "d.dat": "a b\n3 2\n0 0\n1 1\n0 1\n",
    "old.dat": "2\na b\n3 2\n3\n0 0\n1 1\n0 1\n",
    "d.idt": "0\t0\n1\t1\n0\t1\n",
}


@pytest.mark.parametrize("name", DECLARED)
def test_declared_levels_count_even_when_unseen(name, read, tmp_path):
    (tmp_path / "d.vd").write_text("a\tx\ty\tunseen\nb\t0\t1\n")
    assert content(read(DECLARED[name], name)) == (("a", "b"), [3, 2], [[0, 0, 1], [0, 1, 1]], [1, 1, 1])
    with pytest.raises(bene_ooc.InputError, match="'5'"):
        read(DECLARED[name] + {"d.arff": "5,0", "d.tab": "1\t5\t0"}.get(name, "5 0"), name)


def test_frames_arrays_and_binary_files(read, tmp_path):
    pandas, polars = pytest.importorskip("pandas"), pytest.importorskip("polars")
    expected = content(read(text()))
    frame = pandas.DataFrame(ROWS, columns=NAMES).astype({"Größe": float, "n": "Int64"})
    frame.to_excel(tmp_path / "d.xlsx", startrow=2)
    frame.set_index(np.arange(300)[::-1] ** 2).to_parquet(tmp_path / "d.parquet")
    for data in (
        frame,
        polars.from_pandas(frame),
        frame.to_dict("list"),
        tmp_path / "d.xlsx",
        tmp_path / "d.parquet",
    ):
        assert content(load(data, DataOptions())) == expected
    assert content(load(np.array(ROWS), DataOptions()))[1:] == expected[1:]
    declared = pandas.DataFrame({"a": pandas.Categorical(["x", "NA"], ["x", "NA", "z"])})
    enum = polars.DataFrame({"a": polars.Series(["x", "NA"], dtype=polars.Enum(["x", "NA", "z"]))})
    assert load(declared, DataOptions()).levels == load(enum, DataOptions()).levels == (("x", "NA", "z"),)
    holed = {"a": ["x", float("nan"), "y"]}
    for data in (
        holed,
        pandas.DataFrame(holed),
        pandas.DataFrame(holed, dtype=object),
        polars.DataFrame({"a": ["x", None]}),
    ):
        with pytest.raises(bene_ooc.InputError, match="missing values"):
            load(data, DataOptions())
    for name in ("bad.xlsx", "bad.parquet"):
        with pytest.raises(bene_ooc.InputError, match="save it again"):
            read("a,b\n", name)


def test_local_scores_out_and_in(small, tmp_path, read):
    network = bene_ooc.learn(small, out=tmp_path / "scores.jkl")
    again = bene_ooc.learn(tmp_path / "scores.jkl", block_size=4)
    assert again.score == pytest.approx(network.score) and list(again.parents) == list(small)
    assert bene_ooc.learn(tmp_path / "scores.jkl", max_parents=1).score == pytest.approx(
        bene_ooc.learn(small, max_parents=1).score
    )
    with pytest.raises(bene_ooc.InputError, match="line 3"):
        read("2\na 1\n-1.5 2 b\n", "bad.jkl")
    read("2\na 1\n-1 1 b\nb 1\n-1 1 a\n", "cyclic.jkl")
    with pytest.raises(bene_ooc.InputError, match="no acyclic graph"):
        bene_ooc.learn(tmp_path / "cyclic.jkl")


@pytest.mark.slow
def test_published_files(shared):
    for path in shared.glob("*.csv"):
        assert load(path, DataOptions()).rows == len(path.read_bytes().splitlines()) - 1
    for raw, optimum in (
        ("asia_10000.dat.3.jkl", -22466.3965),
        ("wine_bin.BIC.3.jkl", -1258.4459),
        ("asia_10000.dat", -22466.3965),
        ("iris.idt", -452.2143),
    ):
        assert bene_ooc.learn(shared / "raw" / raw).score == pytest.approx(optimum, abs=0.002)
    cut = DataOptions(missing="category", discretize=3)
    for raw, clean in (
        ("flag.tab", "flags.csv"),
        ("hepatitis.arff", "hepatitis.csv"),
        ("vote.arff", "voting.csv"),
    ):
        assert load(shared / "raw" / raw, cut).arities == load(shared / clean, DataOptions()).arities
    assert load(shared / "raw/page_blocks.idt", DataOptions()).arities == [3] * 10 + [5]


@pytest.mark.parametrize(
    ("saved", "message"),
    [
        ("a,b\nx,p\n,\ny,q\n", "first on line 3"),
        ("a,b\n250.1,p\n250.10,q\n", "'250.1', '250.10' are one level"),
        ("Survey, wave 2, 2020\n\n" + text(), "if line 1 is a title"),
    ],
)
def test_a_guess_comes_with_a_warning(saved, message, read):
    with pytest.warns(bene_ooc.BeneWarning, match=message):
        read(saved)
