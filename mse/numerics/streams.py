"""Random numbers that belong to the replicate.

Each (seed, replicate, process) has a key, and each draw has an address: its year, step and place.
A draw is a hash of the two (the finaliser of Steele, Lea and Flood's SplitMix64). Nothing is
consumed, so no draw depends on which others were made, and every procedure and scenario meets the
same luck in the same year.

The keys are made here, without numba, which the main process then need not load. The draws of the
kernels are in `variates`.
"""

from __future__ import annotations

import hashlib

import numpy as np
from numpy.typing import NDArray

from mse.numerics.arrays import Replicates

Keys = NDArray[np.uint64]

GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def _mix(bits: Keys) -> Keys:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


def stream_keys(seed: int, process: str, replicates: Replicates) -> Keys:
    """The key of one random process in each replicate."""
    root = int.from_bytes(hashlib.sha256(f"{seed}:{process}".encode()).digest()[:8], "little")
    numbers = np.asarray(replicates, dtype=np.uint64)
    return _mix(np.uint64(root) + numbers * GOLDEN)


def one_uniform_each(seed: int, process: str, replicates: Replicates) -> NDArray[np.float64]:
    """For a process that draws once in each replicate: that draw, strictly between 0 and 1."""
    return ((stream_keys(seed, process, replicates) >> np.uint64(12)) + 0.5) * 2.0**-52
