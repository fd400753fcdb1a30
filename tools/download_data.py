"""Download the public data sets and networks of the studies, check their hashes, and prepare them.

The data belongs to those who collected and labelled it, mostly donors to the UCI Machine Learning
Repository. Check its terms before you pass it on.
"""

import argparse
import csv
import gzip
import hashlib
import http.client
import json
import re
import sys
import tempfile
import urllib.request
import warnings
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from bene_ooc.experiments.inputs import sample_of
from bene_ooc.model.dataset import Dataset
from bene_ooc.model.errors import BeneError, BeneWarning, InputError, RunError, import_extra, suggest
from bene_ooc.readers.load import load
from bene_ooc.readers.options import DataOptions
from bene_ooc.writers import files
from bene_ooc.writers.graphs import csv_text

BASE_URL = "https://raw.githubusercontent.com"
SOURCES = Path(__file__).with_name("data_sources.tsv")
SAMPLE_ROWS, SAMPLE_SEED = 1000, 1

Rows = Iterable[Iterable[object]]


def fetch(url: str, sha256: str) -> bytes:
    try:
        with urllib.request.urlopen(url, timeout=60) as response:
            content = response.read()
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise RunError(f"cannot download {url} ({error}): check the connection, or use --base-url") from error
    if hashlib.sha256(content).hexdigest() != sha256:
        raise RunError(
            f"{url} does not have the expected hash, so it was not used: try again, or use --base-url"
        )
    return content


def prepare(parts: list[dict[str, str]], base_url: str) -> str | bytes:
    """The last part says how, in its column `form`."""
    source = parts[-1]
    with tempfile.TemporaryDirectory() as folder:
        for part in parts:
            path = Path(folder, Path(part["path"]).name)
            path.write_bytes(fetch(f"{base_url.rstrip('/')}/{part['path']}", part["sha256"]))
        if source.get("form") == "network":
            return gzip.decompress(path.read_bytes())
        return csv_text(FORMS[source.get("form") or "binned"](path, source))


def plain_rows(path: Path, source: dict[str, str]) -> Rows:
    """The cells as they are. `skip` has the lines to leave out, and `names` a header or its prefix."""
    skipped = set(map(int, source["skip"].split()))
    lines = enumerate(path.read_text("utf-8-sig").splitlines(), 1)
    rows = [
        re.split(r"[,\t ]", line.strip()) for number, line in lines if line.strip() and number not in skipped
    ]
    names = source["names"].split()
    if len(names) == 1:
        names = [f"{names[0]}{column}" for column in range(len(rows[0]))]
    return [names, *(row[: len(names)] for row in rows)] if names else rows


def r_rows(path: Path, source: dict[str, str]) -> Rows:
    """The one data frame in a file that R saved."""
    (frame,) = (
        import_extra("rdata", "dev", f"reading {path.name}").read_rda(path, default_encoding="utf-8").values()
    )
    return [list(frame.columns), *frame.to_numpy().tolist()]


def binned_rows(path: Path, source: dict[str, str]) -> Rows:
    """A missing value becomes the level `unknown`, and a measurement three bins of equal width."""
    if path.suffix == ".tab":  # the benchmarks use the measurements that Orange is told to ignore
        path.write_bytes(path.read_bytes().replace(b"\tignore", b"\t"))
    drop = source["drop"].split()
    options = DataOptions(drop=drop, missing="category", discretize=3, accept_many_levels=True)
    data = load(path, options)
    assert isinstance(data, Dataset)
    # The measured files were cut at unrounded edges, which moves some values that lie on one.
    edges = {name: np.linspace(own[0], own[-1], 4).tolist() for name, own in data.edges.items()}
    data = load(path, replace(options, edges=edges))
    assert isinstance(data, Dataset)
    columns = [
        np.repeat(
            np.array(["unknown" if level == "?" else level for level in levels], object)[codes], data.weights
        )
        for levels, codes in zip(data.levels, data.columns, strict=True)
    ]
    return [data.names, *zip(*columns, strict=True)]


def sampled_rows(path: Path, source: dict[str, str]) -> Rows:
    """Drawn from a discrete network, in packed BIF."""
    network = path.with_name("network.bif")
    network.write_bytes(gzip.decompress(path.read_bytes()))
    columns = sample_of(network, SAMPLE_ROWS, np.random.default_rng(SAMPLE_SEED))
    return [list(columns), *zip(*columns.values(), strict=True)]


def gaussian_rows(path: Path, source: dict[str, str]) -> Rows:
    """Drawn from a linear Gaussian network in pgmpy's JSON. The order of the draws fixes the rows."""
    families, random = json.loads(path.read_text())["cpds"], np.random.default_rng(SAMPLE_SEED)
    drawn: dict[str, np.ndarray] = {}
    for name, family in [*families.items()] * len(families):
        if name not in drawn and drawn.keys() >= set(family["parents"]):
            slopes = {key: value for key, (value,) in family["coefficients"].items()}
            mean = slopes["(Intercept)"] + sum(slopes[parent] * drawn[parent] for parent in family["parents"])
            drawn[name] = mean + np.sqrt(family["variance"]) * random.standard_normal(SAMPLE_ROWS)
    return [list(families), *np.column_stack([drawn[name] for name in families]).round(6).tolist()]


FORMS = {
    "binned": binned_rows,
    "plain": plain_rows,
    "r": r_rows,
    "sampled": sampled_rows,
    "gaussian": gaussian_rows,
}


def download(folder: Path, wanted: list[str], base_url: str, sources: Path) -> int:
    """Returns the number of data sets that failed."""
    parts: dict[str, list[dict[str, str]]] = {}
    for row in csv.DictReader(sources.read_text().splitlines(), delimiter="\t"):
        parts.setdefault(row["data"], []).append(row)
    for name in wanted:
        if name not in parts:
            raise InputError(f"unknown data set {name!r}: {suggest(name, parts)}")
    folder.mkdir(parents=True, exist_ok=True)
    failed = 0
    for name in wanted or parts:
        target = folder / (f"{name}.bif" if parts[name][-1].get("form") == "network" else f"{name}.csv")
        target.parent.mkdir(exist_ok=True)
        try:
            if not target.exists():
                files.write(target, [prepare(parts[name], base_url)])
            print(target)
        except BeneError as error:
            print(f"error: {error}", file=sys.stderr)
            failed += 1
    return failed


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the files go; those that are there are kept")
    parser.add_argument("names", nargs="*", help="like iris, wide/sponge or networks/sachs (default: all)")
    parser.add_argument("--base-url", default=BASE_URL, help="a mirror with the same paths")
    parser.add_argument("--sources", type=Path, default=SOURCES, help="another list of files and hashes")
    arguments = parser.parse_args(argv)
    warnings.simplefilter("ignore", BeneWarning)
    try:
        return 1 if download(arguments.folder, arguments.names, arguments.base_url, arguments.sources) else 0
    except (BeneError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
