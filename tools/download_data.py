"""Download the public data sets of the studies, check their hashes, and prepare them as CSV files.

The data belongs to those who collected and labelled it, mostly donors to the UCI Machine Learning
Repository. Check its terms before you pass it on.
"""

import argparse
import csv
import hashlib
import http.client
import io
import sys
import tempfile
import urllib.request
import warnings
from pathlib import Path

import numpy as np

from bene_ooc.model.dataset import Dataset
from bene_ooc.model.errors import BeneError, BeneWarning, InputError, RunError, suggest
from bene_ooc.readers.load import load
from bene_ooc.readers.options import DataOptions
from bene_ooc.writers import files

BASE_URL = "https://raw.githubusercontent.com"
SOURCES = Path(__file__).with_name("data_sources.tsv")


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


def prepare(parts: list[dict[str, str]], base_url: str) -> str:
    """A missing value becomes the level `unknown`, and a measurement three bins of equal width."""
    with tempfile.TemporaryDirectory() as folder:
        for part in parts:
            path = Path(folder, Path(part["path"]).name)
            content = fetch(f"{base_url.rstrip('/')}/{part['path']}", part["sha256"])
            # The benchmarks use the measurements that an Orange file tells its readers to ignore.
            path.write_bytes(content.replace(b"\tignore", b"\t") if path.suffix == ".tab" else content)
        drop = parts[-1]["drop"].split()
        data = load(path, DataOptions(drop=drop, missing="category", discretize=3, accept_many_levels=True))
    assert isinstance(data, Dataset)
    columns = [
        np.repeat(
            np.array(["unknown" if level == "?" else level for level in levels], object)[codes], data.weights
        )
        for levels, codes in zip(data.levels, data.columns, strict=True)
    ]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([data.names, *zip(*columns, strict=True)])
    return text.getvalue()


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
        target = folder / f"{name}.csv"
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
    parser.add_argument("folder", type=Path, help="where the CSV files go; those that are there are kept")
    parser.add_argument("names", nargs="*", help="data sets (default: all)")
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
