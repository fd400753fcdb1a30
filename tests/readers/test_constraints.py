import csv
import json
import shlex

import pytest

import bene_ooc
from bene_ooc.model.constraints import Constraints
from bene_ooc.readers.constraints import constraints_for

NAMES = ["a", "b", "c", "x 1", "x 2"]


@pytest.fixture
def read(tmp_path):
    def constraints(option, content):
        (tmp_path / "known.txt").write_text(content)
        return constraints_for(NAMES, {option: tmp_path / "known.txt"})

    return constraints


@pytest.mark.parametrize(
    "content",
    [
        "from,to\na,b\nc,x 1\n",
        '"","from","to"\n"1","a","b"\n"2","c","x 1"\n',
        '"from" "to"\n"1" "a" "b"\n"2" "c" "x 1"\n',
        "Known arcs\n\nTo;From;why\nb;a;time\n;;\nx 1 ; c;\n",
    ],
)
def test_tables_of_arcs(content, read):
    arcs = [("a", "b"), ("c", "x 1")]
    assert read("blacklist", content) == Constraints.build(NAMES, forbid=arcs)
    assert read("whitelist", content) == Constraints.build(NAMES, require=arcs)


@pytest.mark.slow
def test_a_frame_of_arcs_is_read_by_its_headings():
    frame = pytest.importorskip("pandas").DataFrame({"to": ["b"], "from": ["a"]})
    assert constraints_for(NAMES, {"blacklist": frame}) == Constraints.build(NAMES, forbid=[("a", "b")])


@pytest.mark.parametrize(
    ("content", "meaning"),
    [
        ("addtemporal\n2 c\n1 a b\n", {"tiers": [["a", "b"], ["c"]]}),
        ("addtemporal\n1* a b\n2 c\n", {"tiers": [["a", "b"], ["c"]], "forbid": [("a", "b"), ("b", "a")]}),
        ("addtemporal\n1- a\n2 b\n3 c\n", {"tiers": [["a"], ["b"], ["c"]], "forbid": [("a", "c")]}),
        (
            "forbiddirect\nx* a\n\nrequiredirect\nb x.1\n",
            {"forbid": [("x 1", "a"), ("x 2", "a")], "require": [("b", "x 1")]},
        ),
        ("forbiddengroup\na b\nc\n", {"forbid": [("a", "c"), ("b", "c")]}),
        ("addtemporal\n\nforbiddirect\n\nrequiredirect\n", {}),
    ],
)
def test_tetrad_knowledge(content, meaning, read):
    assert read("constraints", "/knowledge\n" + content) == Constraints.build(NAMES, **meaning)


@pytest.mark.parametrize(
    ("option", "content", "message"),
    [
        ("blacklist", "a,b\nb,c\n", "no columns `from` and `to`"),
        ("blacklist", "from,to\na,b\nb,C\n", "line 3, column 'to': 'C' .*did you mean 'c'"),
        ("blacklist", "from,to\na,\n", "line 2, column 'to'"),
        ("whitelist", "from,to\na,b\nb,a\n", "either way"),
        ("constraints", "from,to\na,b\n", "--blacklist"),
        ("constraints", "/knowledge\naddtemporal\na b\n", "line 3: begin a tier with its number"),
        ("constraints", "/knowledge\nforbiddirect\na b c\n", "line 3"),
        ("constraints", "/knowledge\nforbiddirect\na z\n", "line 3: 'z'"),
        ("constraints", "/knowledge\naddtemporal\n1* a b\nrequiredirect\na b\n", "also forbidden"),
    ],
)
def test_bad_files(option, content, message, read):
    with pytest.raises(bene_ooc.InputError, match=message):
        read(option, content)


def test_the_reference_cases_of_networks_and_constraints(shared, command, monkeypatch):
    monkeypatch.chdir(shared.parent / "cases")
    with open("cases.tsv") as file:
        cases = [
            (shlex.split(row["arguments"]), row["expected"]) for row in csv.DictReader(file, delimiter="\t")
        ]
    cases = [
        case for case in cases if {"--network", "--blacklist", "--whitelist", "--constraints"} & set(case[0])
    ]
    found = [json.loads(command(*words, "--json").out)["score"] for words, _ in cases]
    assert cases and found == pytest.approx([float(expected) for _, expected in cases], abs=1e-4)
