"""The age at which half the females are mature, and its bootstrap (Dans et al. 2003)."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mse.biology.curves import logistic
from mse.demography.schedules import AGE, unique_ages
from mse.errors import InputError
from mse.messages import tell, warning
from mse.numerics.arrays import Floats
from mse.tables import Column, Source, read_table, words


def median_maturity(ages: Floats, mature: Floats, females: Floats) -> Floats:
    """−b1 / b2 of a logistic regression, for each row of `mature`; NaN where it has no meaning.

    If no immature female is older than a mature one, the slope is infinite and the curve becomes
    a step. It stands midway between the oldest immature and the youngest mature female.
    """
    oldest_immature = np.where(mature < females, ages, -np.inf).max(axis=1)
    youngest_mature = np.where(mature > 0, ages, np.inf).min(axis=1)
    total = mature.sum(axis=1)
    # The fitted slope is positive just when the mature are older, on average, than the rest.
    centred = ages - np.average(ages, weights=females)
    rising = (total > 0) & (total < females.sum()) & (mature @ centred > 1e-9)
    overlap = rising & (oldest_immature > youngest_mature)

    median = np.full(len(mature), np.nan)
    median[rising] = (oldest_immature[rising] + youngest_mature[rising]) / 2
    design = np.column_stack([np.ones_like(ages), centred])
    counts, coefficients = mature[overlap], np.zeros((overlap.sum(), 2))
    for _ in range(100):  # Newton's method from a flat curve
        share = logistic(coefficients @ design.T)
        information = (design.T * (females * share * (1 - share))[:, None]) @ design
        score = (counts - females * share) @ design
        step = np.linalg.solve(information, score[..., None])[..., 0]
        coefficients += step
        if np.abs(step).max(initial=0.0) < 1e-10:
            break
    median[overlap] = (ages - centred)[0] - coefficients[:, 0] / coefficients[:, 1]
    return np.where((median >= 0) & (median <= 2 * ages.max()), median, np.nan)


def bootstrap_maturity(
    path: Source, resamples: int, random: np.random.Generator
) -> tuple[float, Floats]:
    """The age at maturity in a table, and its values with each age resampled."""
    counts = [
        Column(name, kind="count", minimum=0, blank_ok=True) for name in ("immature", "mature")
    ]
    table = read_table(path, [replace(AGE, kind="number", minimum=0), *counts], words.FEMALES)
    unique_ages(table)
    mature = np.nan_to_num(table["mature"])
    females = mature + np.nan_to_num(table["immature"])
    ages, mature, females = (1.0 * a[females > 0] for a in (table["age"], mature, females))
    estimate = median_maturity(ages, mature[None], females)[0] if len(ages) else np.nan
    if np.isnan(estimate):
        raise InputError(
            f"{path}: gives no age at maturity. It needs both immature and mature females, with "
            "the mature older on the whole"
        )
    drawn = random.binomial(females.astype(int), mature / females, (resamples, len(ages)))
    values = median_maturity(ages, drawn.astype(float), females)
    failed = np.isnan(values).mean()
    if failed > 0.2:
        raise InputError(f"{path}: too few females: {failed:.0%} of resamples give no maturity age")
    if failed:
        text = f"left out {failed:.1%} of resamples, which give no maturity age."
        tell(warning(text, place=(table.file,)))
    if np.ptp(values[~np.isnan(values)]) == 0:
        text = (
            "every resample gives the same age at maturity, so its uncertainty is missed. "
            "Give first_reproduction and first_reproduction_sd instead."
        )
        tell(warning(text, place=(table.file,)))
    return float(estimate), values[~np.isnan(values)]
