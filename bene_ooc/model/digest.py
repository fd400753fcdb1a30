"""The hash by which a run knows its data."""

import json

import numpy as np
import xxhash


def digest_of(labels: object, *arrays: np.ndarray) -> str:
    digest = xxhash.xxh3_128(json.dumps(labels).encode())
    for array in arrays:
        digest.update(array.reshape(-1).view(np.uint8).data)
    return digest.hexdigest()
