"""The graph in a DOT file, by the grammar of Graphviz."""

import html
import re
from collections.abc import Iterator
from itertools import pairwise, product
from pathlib import Path
from typing import NamedTuple, NoReturn

from bene_ooc.model.constraints import Arc
from bene_ooc.model.errors import InputError
from bene_ooc.model.structure import Structure

_TOKEN = re.compile(
    r"""(?P<skipped>\s+|//[^\n]*|\#[^\n]*|/\*.*?\*/)
    |"(?P<quoted>(?:[^"\\]|\\.)*)"
    |<(?P<markup>(?:[^<>]|<[^<>]*>)*)>
    |(?P<word>-?(?:\.[0-9]+|[0-9]+\.[0-9]*|(?<=-)[0-9]+)|[\w\x80-\U0010ffff][\w.\x80-\U0010ffff]*)
    |(?P<sign>->|--|.)""",
    re.VERBOSE | re.DOTALL,
)
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")
_ESCAPES = {"\\": "\\", '"': '"', "n": "\n", "\n": ""}
_NAME, _END = "a name", "the end"
_DEEPEST = 50


class _Token(NamedTuple):
    """Its kind is a name, a keyword or a sign."""

    kind: str
    text: str
    start: int


def read_dot(path: Path, content: str) -> Structure:
    return _Parser(path, content).graph()


def _tokens(content: str) -> Iterator[_Token]:
    for match in _TOKEN.finditer(content):
        group = match.lastgroup or ""
        text = match[group]
        if group == "quoted":
            text = re.sub(r"\\(.)", lambda escape: _ESCAPES.get(escape[1], escape[0]), text, flags=re.DOTALL)
        if group == "sign" or (group == "word" and text.lower() in _KEYWORDS):
            yield _Token(text.lower(), text, match.start())
        elif group != "skipped":
            yield _Token(_NAME, text, match.start())
    yield _Token(_END, "", len(content.rstrip()))


class _Parser:
    """Recursive descent, with a method for each rule of the grammar."""

    def __init__(self, path: Path, content: str) -> None:
        self._path, self._content, self._ahead = path, content, list(_tokens(content))[::-1]
        self._arcs: list[Arc] = []
        self._links: list[Arc] = []
        self._labels: dict[str, str] = {}

    def graph(self) -> Structure:
        self._accept("strict")
        if self._accept("graph"):
            self._fail("an undirected `graph` is no Bayesian network; write `digraph`, with arcs `a -> b`")
        self._expect("digraph")
        if self._at(_NAME):
            self._name()
        names = self._block({}, 0)
        self._accept(";")
        self._expect(_END)
        return Structure(names, self._arcs, self._links, self._labels)

    def _block(self, inherited: dict[str, str], depth: int) -> list[str]:
        """Returns its nodes. `inherited` has the default attributes of edges."""
        if depth > _DEEPEST:
            self._fail("the subgraphs are nested too deeply; flatten them")
        self._expect("{")
        names, defaults = [], dict(inherited)
        while not self._accept("}"):
            if self._accept("edge"):
                defaults |= self._attributes()
            elif self._accept("node", "graph"):
                self._attributes()
            elif self._at(_NAME) and self._ahead[-2].kind == "=":
                self._assignment()
            elif not self._accept(";"):
                names += self._nodes_or_edges(defaults, depth)
        return names

    def _nodes_or_edges(self, defaults: dict[str, str], depth: int) -> list[str]:
        chain = [self._end(defaults, depth)]
        while self._accept("->"):
            chain.append(self._end(defaults, depth))
        attributes = self._attributes()
        if len(chain) == 1 and "label" in attributes:
            self._labels |= {v: html.unescape(attributes["label"]).replace("\\N", v) for v in chain[0]}
        attributes = defaults | attributes
        direction = attributes.get("dir")
        if "invis" not in attributes.get("style", ""):  # such edges only steer the layout
            for tails, heads in pairwise(chain):
                pairs = product(heads, tails) if direction == "back" else product(tails, heads)
                (self._links if direction in ("none", "both") else self._arcs).extend(pairs)
        return [name for names in chain for name in names]

    def _end(self, defaults: dict[str, str], depth: int) -> list[str]:
        if self._accept("subgraph") and self._at(_NAME):
            self._name()
        if self._at("{"):
            return self._block(defaults, depth + 1)
        names = [self._node()]
        while self._accept(","):
            names.append(self._node())
        return names

    def _node(self) -> str:
        name = self._name()
        while self._accept(":"):  # a port
            self._name()
        return name

    def _attributes(self) -> dict[str, str]:
        assignments = []
        while self._accept("["):
            while not self._accept("]"):
                assignments.append(self._assignment())
                self._accept(",", ";")
        return dict(assignments)

    def _assignment(self) -> tuple[str, str]:
        key = self._name()
        self._expect("=")
        return key, self._name()

    def _name(self) -> str:
        name = self._expect(_NAME)
        while self._accept("+"):
            name += self._expect(_NAME)
        return name

    def _at(self, *kinds: str) -> bool:
        return self._ahead[-1].kind in kinds

    def _accept(self, *kinds: str) -> bool:
        return self._at(*kinds) and bool(self._ahead.pop())

    def _expect(self, kind: str) -> str:
        if not self._at(kind):
            found = repr(self._ahead[-1].text) if not self._at(_END) else _END
            self._fail(f"DOT needs {kind} here, not {found}; correct it, or put quotes around the name")
        return self._ahead.pop().text

    def _fail(self, problem: str) -> NoReturn:
        line = self._content.count("\n", 0, self._ahead[-1].start) + 1
        raise InputError(f"{self._path}, line {line}: {problem}")
