"""Seeded data of any size."""

from pathlib import Path

import numpy as np


def _write(path: Path, rows: np.ndarray, number_format: str = "%d") -> Path:
    header = ",".join(f"x{column}" for column in range(rows.shape[1]))
    np.savetxt(path, rows, number_format, ",", header=header, comments="")
    return path


def parity_file(folder: Path) -> Path:
    bits = np.random.default_rng(0).integers(2, size=(1_000_000, 9), dtype=np.uint8)
    return _write(folder / "parity.csv", np.column_stack((bits, bits.sum(axis=1) % 2)))


def random_network_file(folder: Path, variables: int, rows: int) -> Path:
    """Rows from a fixed random network with two to four levels and up to three parents a variable."""
    structure, noise = np.random.default_rng(0), np.random.default_rng(1)
    arities, data = structure.integers(2, 5, size=64), np.zeros((rows, variables), np.int64)
    for v in range(variables):
        parents = structure.permutation(v)[: structure.integers(4)]
        table = structure.dirichlet([0.5] * arities[v], size=arities[parents]).cumsum(axis=-1)
        data[:, v] = (noise.random((rows, 1)) > table[tuple(data[:, parents].T)][..., :-1]).sum(axis=1)
    return _write(folder / "growth.csv", data)


def linear_network_file(folder: Path, variables: int, rows: int) -> Path:
    """Rows from a fixed linear Gaussian network with up to three parents a variable."""
    structure, data = np.random.default_rng(0), np.random.default_rng(1).normal(size=(rows, variables))
    for v in range(variables):
        parents = structure.permutation(v)[: structure.integers(4)]
        data[:, v] += data[:, parents] @ structure.uniform(-1, 1, len(parents))
    return _write(folder / "growth.csv", data, "%.6g")
