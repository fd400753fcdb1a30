import re
import sys
import zipfile

import pytest

from bene_ooc import BeneWarning, InputError, RefusedError

pytestmark = pytest.mark.filterwarnings("error::bene_ooc.BeneWarning")

ARFF = "@relation r\n@attribute a {yes,no}\n@attribute b {x,'y z'}\n@data\n"
ROWS = {("yes", "x"): 2, ("no", "y z"): 1}


@pytest.mark.parametrize(
    "saved",
    [
        ARFF + "yes,x % one, two\nyes,x%it's glued\nno,'y z'% last\n",
        ARFF + 'yes\tx\nyes  x\nno "y z"\n',
        ARFF + "yes, x,\nyes ,x\nno,y z\n",
        ARFF + "yes,x,{2}\nno,'y z'\nno,x,{0}\n",
        ARFF + "yes x { 2.0 } % twice\nno,'y z', {1}\n",
        ARFF + "{}, {2}\n{0 no, 1 'y z'} % sparse\n",
        ARFF + "{0 yes 1 x}{2}\n{0 no,1 y z}\n",
        ARFF + "'y\\u0065s',x\n'ye\\163',x\nno,'y\\ z'\n",
        " @RELATION r % c\n@attribute\ta\t{yes no}% {c}\n@attribute 'b' {x\t'y z'}\n@inputs a\n@data % go\n"
        "yes,x,{2}\nno,'y z'\n",
    ],
    ids=range(9),
)
def test_arff_as_weka_reads_it(saved, read, counted):
    data = read(saved, "d.txt")
    assert (data.levels, counted(data)) == ((("yes", "no"), ("x", "y z")), ROWS)


def test_arff_levels_keep_their_signs(read, counted):
    levels = r"'a\tb','a\nb',atb,'it\'s','5\%','% c',50%,'{2}',don't,'c:\\d'"
    data = read(
        f"@relation r\n@attribute n real%c\n@attribute a {{{levels}}}\n@data\n" + "1,50%\n1,'{2}'\n1,'% c'"
    )
    assert data.levels[1] == ("a\tb", "a\nb", "atb", "it's", "5%", "% c", "50%", "{2}", "don't", "c:\\d")
    assert counted(data) == {("1", "50%"): 1, ("1", "{2}"): 1, ("1", "% c"): 1}


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("yes,x,{0.5}", "weight is '0.5'.*defined on counts"),
        ("yes,x,{-1}", "weight is '-1'"),
        ("yes,x,{1e99}", "weight is '1e99'"),
        ("{-1 x}", "sparse row"),
        ("{2 x}", "sparse row"),
        ("{0 yes", "sparse row"),
        ("yes x x", "3 cells"),
        ("yes,q", "column 'b' holds 'q'"),
    ],
)
def test_a_bad_arff_row_is_named(row, message, read):
    with pytest.raises(InputError, match=f"d.arff, line 6: .*{message}"):
        read(f"{ARFF}yes,x\n{row}\n", "d.arff")


@pytest.mark.parametrize(
    ("name", "saved"),
    [
        ("d.tab", "mS#id\tD#a\tcD#b\ti#c\n1\tyes\tx\n2\tyes\tx\t7\n3\tno\ty z\n"),
        ("d.tab", "a\tc#b\tw#n\nyes\tx\t2\nno\ty z\t1\nno\tx\t0\n"),
        ("d.tab", "a\tb\tn\nd\td\tc\n\tclass\tweight\nyes\tx\t2\nno\ty z\t1\n"),
        ("d.tab", "a\tb\tnote\nd\tx y\\ z\ts\n\nyes\tx\nyes\tx\tok\nno\ty z\n"),
        ("d.tab", "a\tb\nd\td\nlabel=two\\ words\nyes\tx\nyes\tx\nno\ty z\n"),
        ("d.csv", "a,b\nno yes,x y\\ z\n,class\nyes,x\nyes,x\nno,y z\n"),
        ("d.tab", "a\tb\n\nd\td\n\n\tclass\n\nyes\tx\nyes\tx\nno\ty z\n"),
        ("d.tab", "a\tb\n\nd\td\n\nyes\tx\nyes\tx\nno\ty z\n"),
        ("d.csv", "a,b\ndiscrete,discrete\n,\nyes,x\nyes,x\nno,y z\n"),
    ],
    ids=range(9),
)
def test_orange_headers(name, saved, read, counted):
    data = read(saved, name)
    assert (data.names, counted(data)) == (("a", "b"), ROWS)


@pytest.mark.parametrize("header", ["a\tb\nd\td\n\n", "D#a\tD#b\n", "a\tb\n"])
def test_a_short_orange_row_ends_in_missing_cells(header, read, counted):
    saved = header + "yes\tx\nyes\nno\tx\n"
    assert counted(read(saved, "d.tab", missing="category"))["yes", "?"] == 1
    with pytest.raises(InputError, match=f"line {header.count(chr(10)) + 2}: column 'b' holds an empty cell"):
        read(saved, "d.tab")


def test_what_is_orange_and_what_is_not(read, counted):
    assert read("C#,F#,C#skill\nx,y,z\n").names == ("C#", "F#", "C#skill")
    assert read("a,b\nc,d\nm,w\nc,d\n").rows == 3
    with pytest.warns(BeneWarning, match="Orange's types"):
        assert read("D#a,cD#b\nx,y\n").names == ("a", "b")
    assert counted(read("D#a\tD#b\n~\t.\nx\ty\n", "d.tab", missing="category"))["?", "?"] == 1
    surveyed = "a\tw#n\nx\t0.5\ny\t2\n"
    with pytest.raises(InputError, match="line 2: column 'n' holds '0.5'.*defined on counts"):
        read(surveyed, "d.tab")
    assert counted(read(surveyed, "d.tab", drop="n")) == {("x",): 1, ("y",): 1}


@pytest.fixture
def workbook(tmp_path):
    """Streamed, as by programs that state no size and leave out a row's last empty cells."""
    book = pytest.importorskip("openpyxl").Workbook(write_only=True)
    for title, rows in {
        "Notes": [["k"], ["v"]],
        "Answers": [["a", "b"], ["yes", "x"], ["yes"], ["no", "#DIV/0!"], ["no", "x"]],
        "1": [["c"], [1]],
    }.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "d.xlsx")
    return tmp_path / "d.xlsx"


def test_sheets_and_short_rows(workbook, read, counted):
    for sheet in ("Answers", 2, "2"):
        data = read(workbook, sheet=sheet, missing="category")
        assert counted(data) == {("yes", "x"): 1, ("yes", "?"): 1, ("no", "?"): 1, ("no", "x"): 1}
    assert (read(workbook, sheet="1").names, read(workbook, sheet=1).names) == (("c",), ("k",))
    with pytest.warns(BeneWarning, match="'Notes', 'Answers', '1'.*--sheet"):
        assert read(workbook).names == ("k",)
    for sheet, message in (
        ("answer", "did you mean 'Answers'"),
        (4, "among its 3"),
        (2, "line 3: column 'b'"),
    ):
        with pytest.raises(InputError, match=message):
            read(workbook, sheet=sheet)
    with pytest.raises(InputError, match="leave out --sheet"):
        read("a\nx\n", sheet=1)


def test_a_sheet_that_states_too_small_a_size(workbook, read, tmp_path):
    with zipfile.ZipFile(workbook) as old, zipfile.ZipFile(tmp_path / "small.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(
                name, re.sub(b"<sheetViews>", b'<dimension ref="A1:A2"/><sheetViews>', old.read(name))
            )
    assert read(tmp_path / "small.xlsx", sheet=2, missing="category").arities == [2, 2]


@pytest.fixture(params=["dta", "sav"])
def labelled(request, tmp_path):
    """Writes columns with value labels, and gives the path."""
    library, pandas = pytest.importorskip("pyreadstat"), pytest.importorskip("pandas")

    def write(columns, labels, **keywords):
        path = tmp_path / f"d.{request.param}"
        save = getattr(library, f"write_{request.param}")
        save(pandas.DataFrame(columns), str(path), variable_value_labels=labels, **keywords)
        return path

    write.kind = request.param
    return write


def test_value_labels_are_levels(labelled, read, counted):
    columns = {"sex": [2, 1, 2, 1], "mood": [1, 2, 3, 9], "town": list("pqpq"), "n": [1, 2, 3, 0]}
    labels = {
        "sex": {1: "männlich", 2: "female", 3: "other"},
        "mood": {1: "low", 3: "odd", 9: "odd"},
        "n": {0: "none"},
    }
    path = labelled(columns, labels)
    data = read(path, drop="n")
    assert data.levels == (("männlich", "female", "other"), ("low", "2", "odd (3)", "odd (9)"), ("p", "q"))
    assert counted(read(path, columns="sex", weights="n")) == {("female",): 4, ("männlich",): 2}
    for marker in ("other", 3):
        assert read(path, columns="sex", na=marker).levels == (("männlich", "female"),)
    with pytest.raises(InputError, match="categories in 'sex'"):
        read(path, columns="sex", continuous=True)


def test_a_files_own_missing_values_are_no_levels(labelled, read, counted):
    if labelled.kind == "sav":
        code, keywords = 9, {"missing_ranges": {"a": [{"lo": 8, "hi": 9}]}}
    else:
        code, keywords = "a", {"missing_user_values": {"a": ["a"]}}
    path = labelled({"a": [1, 2, code, None]}, {"a": {1: "yes", 2: "no", code: "refused"}}, **keywords)
    data = read(path, missing="category")
    assert (data.levels, counted(data)[("?",)]) == ((("yes", "no", "?"),), 2)
    with pytest.raises(InputError, match="row 3: column 'a'"):
        read(path)


def test_a_measurement_with_one_label_stays_numbers(labelled, read):
    path = labelled({"age": [*range(20, 80, 2), 98]}, {"age": {98: "refused"}})
    with pytest.warns(BeneWarning, match="row 31: column 'age' holds '98', labelled 'refused'.*--na"):
        assert read(path, discretize=2).edges == {"age": [20, 59, 98]}
    with pytest.warns(BeneWarning, match="left out"):
        assert read(path, continuous=True, na="refused", missing="drop").means[0, 0] == 49


@pytest.mark.slow
def test_what_stops_a_labelled_file(labelled, read, monkeypatch):
    path = labelled({"a": [1.0] * 400_000}, {})
    with pytest.raises(RefusedError, match="raise --memory"):
        read(path, memory=1)
    with pytest.raises(InputError, match="cannot read .*save it again"):
        read(path.read_bytes()[:300], f"cut{path.suffix}")
    with pytest.raises(InputError, match="is a file of .*its own suffix"):
        read(path.read_bytes()[:2000], "d.csv")
    assert read("a,b\nx,y\n", f"text{path.suffix}").rows == 1
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(InputError, match=r"extra \[stats\]"):
        read(path)


def test_unseen_levels_of_categoricals_count(read, tmp_path):
    pandas = pytest.importorskip("pandas")
    pytest.importorskip("pyarrow")
    columns = {
        "text": pandas.Categorical(["y", "x"], ["z", "y", "x"]),
        "number": pandas.Categorical([10, 2], [2, 5, 10, 20]),
        "truth": pandas.Categorical([True, True], [False, True]),
    }
    assert read(columns).levels == (("z", "y", "x"), ("2", "5", "10", "20"), ("False", "True"))
    for keywords in ({"use_dictionary": False}, {"row_group_size": 1}, {}):
        pandas.DataFrame(columns).to_parquet(tmp_path / "d.parquet", **keywords)
        assert read(tmp_path / "d.parquet").arities == [3, 4, 2]
    assert read(tmp_path / "d.parquet").levels[:2] == (
        ("z", "y", "x"),
        ("2", "10", "(unseen 1)", "(unseen 2)"),
    )


def test_unseen_levels_of_an_enum_count(read, tmp_path):
    polars = pytest.importorskip("polars")
    columns = {"a": polars.Series(["y", "x"], dtype=polars.Enum(["z", "y", "x"]))}
    polars.DataFrame(columns).write_parquet(tmp_path / "d.parquet")
    assert read(columns).levels == read(tmp_path / "d.parquet").levels == (("z", "y", "x"),)
