import numpy as np
import pytest

import bene_ooc
from bene_ooc import BeneWarning, InputError, RefusedError

pytestmark = pytest.mark.filterwarnings("error::bene_ooc.BeneWarning")

AMOUNTS = [950.5 + 41_234.25 * (i * 7 % 30) for i in range(30)]
CODES = "0,1,0\n1,0,2\n1,1,1\n" * 4


def column(cells, name="x"):
    return f"{name};k\n" + "".join(f"{cell};{'pq'[i % 2]}\n" for i, cell in enumerate(cells))


@pytest.mark.parametrize("cell", ["*", "<5", "12 kg", "inf", "1.2.3"])
@pytest.mark.parametrize(
    "options", [{"discretize": 3}, {"bins": "x=3"}, {"continuous": True, "drop": "k"}, {}]
)
def test_text_among_numbers_is_shown(cell, options, read):
    with pytest.raises(InputError, match="--na") as caught:
        read(column([*AMOUNTS, cell]), **options)
    assert f"data.csv, line 32: column 'x' holds {cell!r}" in str(caught.value)
    with pytest.warns(BeneWarning, match="1 of 31 rows"):
        assert read(column([*AMOUNTS, cell]), discretize=3, na=cell, missing="drop").arities[0] == 3


@pytest.mark.parametrize("marks", [",.", ".,", " ,", "\xa0,", "\u202f,", "'.", "\u2019.", " ."])
def test_digit_grouping(marks, read):
    written = [f"{amount:,.2f}".translate(str.maketrans(",.", marks)) for amount in AMOUNTS]
    assert read(column(written), discretize=3).digest == read(column(AMOUNTS), discretize=3).digest


def test_grouping_that_needs_its_neighbours(read):
    for cells, ends in (
        (["1,234", "12,34,567"], [1234, 1234567]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["1,234", "2,5"], [1.234, 2.5]),
        (["950", "1,200"], [950, 1200]),
        (["\uff11\uff0e\uff15", "2"], [1.5, 2]),
        (["\u22121.5", "2.125"], [-1.5, 2.125]),
    ):
        assert read(column(cells), bins="x=2").edges["x"][::2] == ends
    with pytest.raises(InputError, match="line 2: column 'x' holds '1,234', where ',' may be"):
        read(column(["1,234", "2,345"]), bins="x=2")


def test_thousands_beside_hundreds(read):
    cells = [f"{size:,}" for size in range(501, 1700, 100)]
    assert read(column(cells), bins="x=2").edges["x"] == [501, 1051, 1601]
    with pytest.warns(BeneWarning, match="line 7: column 'x' holds '1.001'.*read as a separator"):
        assert read(column(cells).replace(",", "."), bins="x=2").edges["x"] == [501, 1051, 1601]
    with pytest.warns(BeneWarning, match="read as a decimal mark"):
        assert read(column([1, 1.125, 2]), bins="x=2").edges["x"] == [1, 1.5, 2]


def test_a_row_of_totals_and_an_empty_column(read):
    with pytest.warns(BeneWarning, match="line 4: column 'a' holds 'Total'; if this line sums up"):
        read("a,b,n\nx,p,2\ny,q,3\nTotal,,5\n", weights="n", missing="category")
    read("loss,b\ntotal,p\npartial,q\ntotal,q\n")
    with pytest.raises(InputError, match="would leave none.*--drop"):
        read("a,b\nx,\ny,\n")


@pytest.mark.parametrize("form", ["{}%", "${}", "{} \u20ac", "{} kg"])
def test_numbers_with_a_unit_are_not_left_as_levels(form, read):
    with pytest.raises(InputError, match="line 2: column 'x'.*numbers with a unit"):
        read(column([form.format(amount) for amount in AMOUNTS * 3]), discretize=3)


@pytest.mark.parametrize("cell", ["#DIV/0!", "#VALUE!", "#NAME?", "#WERT!", "Err:502", "<NA>", "\\N", " NA "])
def test_spellings_of_a_missing_cell(cell, read):
    assert read(column(["u", cell, "v"]), missing="category").levels[0] == ("u", "v", "?")


@pytest.mark.parametrize("cell", ["*", ".", "-", "NULL", "na", "missing", "-999", ".a"])
def test_a_marker_that_could_be_a_level(cell, read):
    saved = column(["1", "2", cell])
    with pytest.warns(BeneWarning, match="line 4: column 'x' holds .*--na"):
        assert cell in read(saved).levels[0]
    assert read(saved, na=cell, missing="category").levels[0] == ("1", "2", "?")


def test_markers_among_measurements(read):
    values = np.random.default_rng(0).normal(size=70_000)
    values[5] = -999
    for options in ({"continuous": True}, {"discretize": 3}):
        with pytest.warns(BeneWarning, match="row 6: column 'x' holds '-999'.*--na"):
            read({"x": values}, **options)
        read({"x": np.append(values * 1000, -999)}, **options)
    assert read(column(["+", "-", "+"])).levels[0] == ("+", "-")


def test_a_row_number_is_questioned(read):
    for options in ({"continuous": True}, {"discretize": 3}):
        with pytest.warns(BeneWarning, match="'id' counts the rows.*--drop"):
            read({"id": range(1, 31), "x": AMOUNTS}, **options)


@pytest.mark.parametrize("twin", ["yes.", "'yes'", "yes;"])
def test_levels_that_nearly_agree(twin, read):
    with pytest.warns(BeneWarning, match=f"line 4: column 'a' holds .{twin}"):
        assert read(f"a,b\nyes,p\nyes,p\n{twin},q\n").arities[0] == 2


@pytest.mark.parametrize(
    ("top", "bins", "counts"), [(75, 2, [25, 75]), (60, 4, [25, 15, 60]), (0, 4, [25] * 4)]
)
def test_quantiles_with_ties_at_the_top(top, bins, counts, read):
    values = [i / 8 for i in range(100 - top)] + [50] * top
    assert read({"x": values}, discretize=bins, binning="quantile").cell_counts([0]).tolist() == counts


def test_bins_of_single_columns(read):
    ages = {"age": [10, 18, 19, 65, 66, 90], "x": [1, 2, 3, 4, 5, 6]}
    for bins in ("age=18,65", {"age": [18, 65]}, ["age=0,18,65,200"]):
        data = read(ages, bins=bins)
        assert data.levels[0] == ("[10, 18]", "(18, 65]", "(65, 90]") and data.arities[1] == 6
    assert read(ages, bins=["age=18,", "x=2"]).edges == {"age": [10, 18, 90], "x": [1, 3.5, 6]}
    assert read({"a": AMOUNTS, "b": AMOUNTS}, discretize=3, bins={"b": 5}).arities == [3, 5]
    for bins, message in (
        ("age", "COLUMN=K"),
        ("age=1", "from 2 to"),
        ("age=18.5", "needs a comma"),
        ("age=65,18", "ascending"),
        ("aeg=3", "did you mean 'age'"),
        (["x=2", "x=3"], "twice"),
    ):
        with pytest.raises(InputError, match=message):
            read(ages, bins=bins)


@pytest.mark.parametrize("first", ["p1000,yes,no,maybe", "Ann,yes,no,maybe", "p1000,1.5,no,maybe"])
def test_advice_on_an_id_does_not_cost_the_first_row(first, read):
    second = "2.5" if "1.5" in first else "yes"
    saved = first + "\n" + "".join(f"p{1001 + i},{second},no,{'xy'[i % 2]}\n" for i in range(30))
    with pytest.warns(BeneWarning, match="--no-header"), pytest.raises(InputError, match="--no-header"):
        read(saved)
    with pytest.warns(BeneWarning, match="line 1: the names look like data"):
        read(saved, drop=first.split(",")[0])
    assert read(saved, no_header=True, drop="V1").rows == 31


@pytest.mark.parametrize("names", ["id,1,2,3", "id,2019,2021,2024", "id,a,b,c"])
def test_a_true_header_is_not_questioned(names, read):
    with pytest.raises(InputError, match="like an ID") as caught:
        read(names + "\n" + "".join(f"p{i},1,2,{i % 4}\n" for i in range(30)))
    assert "--no-header" not in str(caught.value)


def test_a_row_of_arities(read):
    for saved, options in (("a,b,c\n2,3,3\n", {}), ("2,3,3\n", {"no_header": True})):
        with pytest.warns(BeneWarning, match="read as their arities"):
            data = read(saved + CODES, **options)
        assert (data.rows, data.arities) == (12, [2, 3, 3])
    with pytest.warns(BeneWarning, match="line 2: .*read as an observation; if it holds their arities"):
        assert read("a,b,c\n2,9,9\n" + CODES).rows == 13
    assert read("a,b,c\n2,2,2\n" + CODES).rows == 13


@pytest.mark.parametrize(("name", "form"), [("Freq", "{}"), ("count", "{}.0"), ("people", "{}")])
def test_a_column_of_counts_is_questioned(name, form, read):
    rows = "".join(f"{i % 2},{i // 2 % 2},{i // 4},{form.format(3 + i * i)}\n" for i in range(8))
    with pytest.warns(BeneWarning, match=f"--weights '{name}'"):
        read(f"a,b,c,{name}\n{rows}")
    assert read(f"a,b,c,{name}\n{rows}", weights=name).rows == 164
    assert read(f"a,b,c,{name}\n{rows}{rows}").rows == 16


@pytest.mark.parametrize("options", [{}, {"binning": "quantile"}])
def test_weights_are_repeated_rows(options, read, write_csv):
    random = np.random.default_rng(1)
    table = {"a": random.integers(0, 3, 60), "x": random.normal(size=60).round(2)}
    times = random.integers(0, 4, 60)
    table["a"][0], table["x"][0], times[0] = 7, 50, 0  # neither a level nor an edge
    repeated = read({name: values.repeat(times) for name, values in table.items()}, discretize=3, **options)
    for given in (table | {"n": times}, write_csv(table | {"n": times})):
        assert read(given, weights="n", discretize=3, **options).digest == repeated.digest


@pytest.mark.slow
@pytest.mark.parametrize("score", ["bdeu", "bic", "aic", "hqc", "k2", "bdq", "fnml", "qnml"])
def test_weights_under_every_score(score):
    random = np.random.default_rng(2)
    table, times = dict(zip("abc", random.integers(0, 2, (3, 12)), strict=True)), random.integers(0, 30, 12)
    weighted = bene_ooc.learn(table | {"n": times}, score, weights="n")
    repeated = bene_ooc.learn({name: values.repeat(times) for name, values in table.items()}, score)
    assert (weighted.score, weighted.parents) == (repeated.score, repeated.parents)


def test_a_bad_weight_is_named(read):
    for cell, message in (("0.5", "defined on counts"), ("-1", "0 or more"), ("x", "whole"), ("NA", "whole")):
        with pytest.raises(InputError, match=f"line 3: column 'n' holds '{cell}'.*{message}"):
            read(f"a,n\np,1\nq,{cell}\n", weights="n")
    with pytest.raises(InputError, match="no row has a weight above 0"):
        read("a,n\np,0\n", weights="n")
    with pytest.raises(RefusedError, match="add up to more than"):
        read("a,n\np,1e30\n", weights="n")


def test_a_late_cell_is_placed_among_merged_rows(read):
    with pytest.raises(InputError, match="data.csv, line 90002: column 'b' holds 'NA'"):
        read("a,b\n" + "x,p\ny,q\n" * 45_000 + "x,NA\nx,p\nx,NA\n")
