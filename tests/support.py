"""Short cuts that many tests share."""

import functools
from pathlib import Path

import numpy as np

import mse
from mse.evaluation.loop import Management, simulate
from mse.procedures.registry import resolve

PBR = {"name": "PBR", "kind": "pbr", "recovery_factor": 0.5}


def study(**keys):
    return {"procedure": [PBR], **keys}


def model_of(replicates=1, **keys):
    """The operating model of a study's first scenario."""
    return (
        mse.load_study(study(**keys), replicates=replicates)
        .record.scenarios[0]
        .truth.model(range(replicates))
    )


def play(keys, replicates, seed=1):
    """The outcome of a study's first procedure in its first scenario."""
    loaded = mse.load_study(keys, replicates=replicates)
    management = Management.of(loaded.record.procedures[1].rule())
    return simulate(
        loaded.record.scenarios[0].truth.model(range(replicates)),
        management,
        seed,
        range(replicates),
    )


def compiled(inner):
    """An `inner` function as a kernel would call it. From Python it would be interpreted."""
    import numba

    return numba.njit(lambda *arguments: inner(*arguments))


def assert_mean(values, expected):
    """The mean of independent `values` is within 4.5 standard errors of `expected`."""
    error = np.std(values, ddof=1) / np.sqrt(len(values))
    assert abs(np.mean(values) - expected) <= 4.5 * error, (np.mean(values), expected, error)


def assert_moments(values, mean, variance):
    assert_mean(values, mean)
    assert_mean((values - mean) ** 2, variance)


def run(keys, out, **options):
    return mse.run(keys, out=out, **{"jobs": 1, "report": False, "progress": False, **options})


def assert_same_results(one, other):
    import pandas as pd

    one, other = (mse.read_results(getattr(r, "folder", r)) for r in (one, other))
    assert one.tables == other.tables
    for table in one.tables:
        pd.testing.assert_frame_equal(one.read(table), other.read(table), check_exact=True)


def simulate_rule(model, kind, replicates, **parameters):
    create = functools.partial(resolve(kind, Path()).create, parameters)
    return simulate(model, Management(create=create), 1, replicates)
