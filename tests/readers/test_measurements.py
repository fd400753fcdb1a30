import tracemalloc
from fractions import Fraction

import numpy as np
import pytest

from bene_ooc import BeneWarning, InputError, RefusedError
from bene_ooc.readers import grid
from bene_ooc.readers.formats import frames
from bene_ooc.store.blocks import Store
from bene_ooc.store.source import read_source, write_source

VALUES = np.random.default_rng(0).normal(size=(500, 3)).round(3) @ np.triu(np.ones((3, 3)))


def csv(values, names="abc", separator=",", cell=repr):
    return "".join(separator.join(row) + "\n" for row in [names, *(map(cell, r) for r in values.tolist())])


def assert_moments(data, values, regime=0):
    assert data.counts[regime] == len(values)
    np.testing.assert_allclose(data.means[regime], values.mean(axis=0), rtol=1e-11)
    np.testing.assert_allclose(data.scatters[regime], np.cov(values.T, ddof=0) * len(values), rtol=1e-11)


@pytest.fixture
def small_parts(monkeypatch):
    for module in (grid, frames):
        monkeypatch.setattr(module, "PART_CELLS", 300)


@pytest.mark.slow
def test_every_format_gives_the_moments(read, tmp_path, small_parts):
    pandas, polars, arrow = map(pytest.importorskip, ("pandas", "polars", "pyarrow"))
    frame = pandas.DataFrame(VALUES, columns=list("abc"))
    frame.to_parquet(tmp_path / "d.parquet")
    frame.to_excel(tmp_path / "d.xlsx", index=False)
    arff = (
        "@relation r\n" + "".join(f"@attribute {name} real\n" for name in "abc") + "@data" + csv(VALUES)[5:]
    )
    for data in (
        csv(VALUES),
        csv(VALUES, separator=";").replace(".", ","),
        arff,
        frame,
        frame.astype("Float64"),
        frame.astype(str),
        frame.to_dict("list"),
        polars.from_pandas(frame),
        arrow.Table.from_pandas(frame),
        VALUES,
        tmp_path / "d.parquet",
        tmp_path / "d.xlsx",
    ):
        assert_moments(read(data, continuous=True), VALUES)
    assert_moments(read(csv(VALUES), continuous=True, drop="b"), VALUES[:, ::2])


def test_large_means_and_distant_scales_lose_no_digits(read, small_parts):
    values = np.column_stack([VALUES[:, 0] + 1e9, VALUES[:, 1] * 1e-6, np.full(500, 0.1)])
    exact = np.array([[Fraction(x) for x in row] for row in values.tolist()])
    exact -= exact.sum(axis=0) / 500
    for data in (csv(values), values):
        moments = read(data, continuous=True)
        np.testing.assert_allclose(moments.scatters[0], (exact.T @ exact).astype(float), rtol=1e-13, atol=0)
        assert moments.means[0, 2] == 0.1


def test_weights_and_missing_cells(read, small_parts):
    times = np.arange(500) % 4
    weighted = read(csv(np.column_stack([VALUES, times]), "abcn"), continuous=True, weights="n")
    assert_moments(weighted, VALUES.repeat(times, axis=0))
    holed = csv(VALUES) + "1,NA,2\n-999.0,1,2\n1,2,*\n"
    with pytest.warns(BeneWarning, match="line 502: column 'b' holds 'NA', and 3 of 503 rows"):
        assert_moments(read(holed, continuous=True, missing="drop", na=["*", -999]), VALUES)
    for rule in ("error", "category"):
        with pytest.raises(InputError, match="--missing drop") as caught:
            read(holed, continuous=True, missing=rule, na="*")
        assert "--missing category" not in str(caught.value)


@pytest.mark.parametrize(
    ("saved", "message"),
    [
        ("x,k,j\n1.5,p,u\n2,q,v\n", "line 2: column 'k' holds 'p'.*'k', 'j'.*--drop.*bdeu.*--discretize"),
        ("k\np\nq\n", "categories in 'k': use a discrete score"),
        (csv(VALUES) + "1,<0.1,2\n", "data.csv, line 502: column 'b' holds '<0.1'.*--na"),
        (csv(VALUES) + "1,inf,2\n", "line 502: column 'b' holds 'inf', which is not a finite"),
        (csv(VALUES) + "1,1_0,2\n", "holds '1_0'"),
        (csv(VALUES) + '1,"1.234,5",2\n', "line 502.*write them all in one way"),
        ("a,b\n1e200,1\n-1e200,2\n", "values of 'a' differ"),
        ("a,b\n1,1e-200\n2,2e-200\n", "values of 'b' differ"),
        ("@relation r\n@attribute a {0,1}\n@attribute b real\n@data\n0,1\n", "categories in 'a'"),
    ],
    ids=range(9),
)
def test_what_is_no_number_is_named(saved, message, read, small_parts):
    with pytest.raises(InputError, match=message):
        read(saved, continuous=True)


def test_the_other_kind_of_score_is_offered(read):
    with pytest.raises(InputError, match="continuous values in 'a', 'b', 'c'.*--discretize K.*--score bic-g"):
        read(csv(VALUES))
    with pytest.raises(InputError, match="leave out --discretize"):
        read(csv(VALUES), continuous=True, discretize=3)


def test_memory_does_not_grow_with_the_rows(read, tmp_path, small_parts):
    peaks = []
    for rows in (2_000, 8_000):
        (tmp_path / "d.csv").write_text(
            csv(np.random.default_rng(0).random((rows, 3)).round(4), cell="{:150}".format)
        )
        tracemalloc.start()
        assert read(tmp_path / "d.csv", continuous=True).rows == rows
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]


def test_the_limit_on_variables(read):
    assert len(read(np.eye(128), continuous=True).names) == len(read(np.eye(128)).names) == 128
    with pytest.raises(RefusedError, match="129 variables, and the limit is 128"):
        read(np.eye(129))


EXPERIMENT = "a,b,c,set\n1,1,1,\n1,1,1,a\n1,1,1,1\n1,1,1,0\n2,1,1,c; a\n3,2,1,2\n3,2,2,1;3\n"


def test_equal_rows_of_different_regimes_stay_apart(read):
    data = read(EXPERIMENT, intervention="set")
    assert (data.names, data.arities, data.targets) == (("a", "b", "c"), [3, 2, 2], (0, 1, 2, 5))
    assert (data.regimes.tolist(), data.weights.tolist()) == ([0, 1, 3, 2, 3], [2, 2, 1, 1, 1])
    assert data.digest != read(EXPERIMENT.replace(",2\n", ",3\n"), intervention="set").digest
    assert read(EXPERIMENT, intervention="set", drop="a").targets == (0, 1, 2)
    observed = read("a,b,set\nx,y,0\nz,y,\n", intervention="set")
    assert observed.regimes is None and observed.digest == read("a,b\nx,y\nz,y\n").digest


def test_each_regime_has_its_moments(read, small_parts):
    target = np.array([2, 0, 3])[np.arange(500) % 3]
    columns = dict(zip("abc", VALUES.T, strict=True)) | {"set": target}
    for given in (columns, csv(np.column_stack([VALUES, target]), columns)):
        data = read(given, continuous=True, intervention="set")
        assert data.targets == (0, 2, 4)
        for regime, number in enumerate((0, 2, 3)):
            assert_moments(data, VALUES[target == number], regime)


def test_a_target_that_is_no_variable(read):
    for target, message in (("aa", "did you mean 'a'"), ("9", "from 1 to 4"), ("4", "no variable")):
        with pytest.raises(InputError, match=f"line 9: column 'set' holds '{target}'.*{message}"):
            read(f"{EXPERIMENT}1,1,1,{target}\n", intervention="set")
    with pytest.warns(BeneWarning, match="2 means 'a'"):
        read("set,a,b\n2,x,y\n0,z,y\n", intervention="set")


def test_kept_rows_can_be_weighed_anew(read, small_parts):
    target, times = np.array([3, 0, 2])[np.arange(500) % 3], np.arange(500) % 4
    columns = dict(zip("abc", VALUES.T, strict=True)) | {"set": target}
    assert read(columns, continuous=True, intervention="set").kept is None
    data = read(columns, continuous=True, intervention="set", command="bootstrap").reweighted(
        times * (target != 2)
    )
    assert data.targets == (0, 4)
    assert_moments(data, VALUES.repeat(times * (target == 3), axis=0), 1)


@pytest.mark.parametrize("options", [{}, {"continuous": True}, {"continuous": True, "command": "bootstrap"}])
def test_a_run_directory_keeps_an_experiment(options, read, tmp_path):
    data, store = read(EXPERIMENT, intervention="set", **options), Store(tmp_path, "run")
    write_source(store, data)
    again = read_source(store)
    assert (type(again), again.targets, again.digest) == (type(data), data.targets, data.digest)
