"""How much each uncertain setting moves an outcome, judged from the replicates already run.

The measure is Pearson's correlation ratio: the share of the outcome's variance that lies between
groups of replicates with similar draws of the setting. With independent draws it estimates Sobol's
first-order index, the share of variance that knowing the setting exactly would remove. It sees a
response of any shape, and not an effect that a setting has only together with another.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mse.numerics.arrays import Floats

LEAST_REPLICATES = 30
_MOST_REPLICATES = 20_000
_SHUFFLES = 199


@dataclass(frozen=True, kw_only=True)
class Influence:
    """Arrays have a value for each setting.

    Attributes:
        shares: Of the outcome's variance, less what chance alone would put between the groups.
        floor: The share that the largest would pass one time in twenty if none had any effect.
        low: The mean outcome in the fifth of the replicates with the lowest draws.
        high: The same for the highest.
    """

    shares: Floats
    floor: float
    low: Floats
    high: Floats


def _shares(draws: Floats, outcomes: Floats) -> Floats:
    """Kelley's ε² for each row of `outcomes`, which have mean 0 and variance 1."""
    count = len(draws)
    wanted = int(np.clip(np.sqrt(count) / 2, 3, 30))
    values, groups = np.unique(draws, return_inverse=True)
    if len(values) > wanted:
        edges = np.quantile(draws, np.arange(1, wanted) / wanted)
        values, groups = np.unique(np.searchsorted(edges, draws), return_inverse=True)
    members = (groups[:, None] == np.arange(len(values))).astype(float)
    between = ((outcomes @ members) ** 2 / members.sum(axis=0)).sum(axis=1) / count
    return np.asarray(1 - (1 - between) * (count - 1) / (count - len(values)))


def sensitivity(draws: Floats, outcome: Floats) -> Influence:
    """`draws` is setting × replicate, and each varies. Shuffled outcomes give the floor."""
    draws, outcome = draws[:, :_MOST_REPLICATES], outcome[:_MOST_REPLICATES]
    fifths = np.quantile(draws, [0.2, 0.8], axis=1)[..., None]
    # With few distinct draws, one value can fill both fifths. It counts at its own end.
    lowest, highest = draws <= fifths[0], draws >= fifths[1]
    lowest &= draws < draws.max(axis=1, keepdims=True)
    highest &= draws > draws.min(axis=1, keepdims=True)
    low, high = (ends @ outcome / ends.sum(axis=1) for ends in (lowest, highest))
    if np.ptp(outcome) == 0:
        return Influence(shares=np.zeros(len(draws)), floor=0.0, low=low, high=high)
    outcomes = np.tile((outcome - outcome.mean()) / outcome.std(), (_SHUFFLES + 1, 1))
    np.random.default_rng(0).permuted(outcomes[1:], axis=1, out=outcomes[1:])
    shares = np.array([_shares(setting, outcomes) for setting in draws]).clip(min=0)
    floor = np.quantile(shares[:, 1:].max(axis=0), 0.95, method="higher")
    return Influence(shares=shares[:, 0], floor=float(floor), low=low, high=high)
