import ast
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parent.parent / "bene_ooc"
TOP_DOWN = (
    "__main__ cli experiments __init__ _moved api writers results queries planning steps bounds tables "
    "runtime store problem scores readers jit model version"
)


def imports():
    for path in PACKAGE.rglob("*.py"):
        layer = Path(path.relative_to(PACKAGE).parts[0]).stem
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                yield from ((layer, (prefix + alias.name).split(".")) for alias in node.names)


@pytest.mark.slow
def test_imports_point_down():
    layers = TOP_DOWN.split()
    for layer, (package, *rest) in imports():
        if package == "bene_ooc":
            assert layers.index(layer) <= layers.index(rest[0] if rest else "__init__"), (layer, rest)


def test_every_class_says_what_it_is():
    nodes = (node for path in PACKAGE.rglob("*.py") for node in ast.walk(ast.parse(path.read_text("utf-8"))))
    assert [
        node.name for node in nodes if isinstance(node, ast.ClassDef) and not ast.get_docstring(node)
    ] == []


def test_only_the_store_knows_hdf5():
    assert {layer for layer, parts in imports() if parts[0] == "h5py"} == {"store"}


def loaded_by(code):
    script = f"import sys\nfrom bene_ooc.cli import main\ntry: {code}\nfinally: print(*sys.modules)"
    return set(
        subprocess.run(
            [sys.executable, "-c", script], capture_output=True, text=True, check=True
        ).stdout.split()
    )


@pytest.mark.slow
def test_heavy_libraries_load_late(example):
    assert not loaded_by("main(['--help'])") & {"numpy", "numba", "h5py"}
    extras = {"pandas", "polars", "matplotlib", "distributed", "pyarrow", "openpyxl", "networkx", "pgmpy"}
    assert loaded_by(f"main(['learn', {str(example)!r}])") & {"numba", *extras} == {"numba"}
