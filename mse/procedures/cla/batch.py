"""Handing observations to the compiled CLA, and reading back what it found."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mse.errors import InputError
from mse.messages import Key
from mse.numerics.arrays import aligned_zeros
from mse.numerics.lanes import WIDTH
from mse.procedures.cla import panels
from mse.procedures.cla.model import CLAConstants
from mse.procedures.cla.quantile import RULE_COLUMNS, WEIGHT, Workspace
from mse.procedures.cla.refinement import MOST_BLOCKS, Accuracy, Batch, fit
from mse.procedures.cla.settings import SMALLEST_CV, CLASettings
from mse.procedures.protocol import Observations

IN_SIMULATIONS = Accuracy(tolerance=0.008, floor=3e-5, blocks=1, least_fineness=0.75)
PRECISE = Accuracy(tolerance=1e-4, floor=3e-6, blocks=8, least_fineness=6.0)
# With a maximum depletion below 1, the posterior may be piled against that bound.
BOUNDED_TOLERANCE, BOUNDED_FINENESS = 1e-3, 3.0
FIRST_TABLE, LONGEST_TABLE = 256, 65_536  # rows; the longest takes 75 MB
SINGLE_ROUNDING = 1e-6  # see `Accuracy.rounding`
TRACE = 1e-60  # of the whole bycatch. It keeps the deficit from underflowing in centuries with none
MOST_ANIMALS, LARGEST_CV = 1e15, 1e3


@dataclass(frozen=True)
class UnitLimits:
    """The limits for ρ = 1, and what helps with the next survey's."""

    limits: NDArray[np.float64]
    batch: Batch
    plans: NDArray[np.float64]


def solve(
    cla: CLASettings,
    observed: Observations,
    accuracy: Accuracy,
    earlier: UnitLimits | None = None,
) -> tuple[UnitLimits, Workspace]:
    """Fit every row. A row that extends its data in `earlier` starts from the plan made then."""
    batch = _prepare(cla, observed)
    rows, years = batch.bycatch.shape
    settings = CLAConstants(*(float(getattr(cla, name)) for name in CLAConstants._fields))
    # Long series tend to narrow the posterior, on the lower growth rates.
    plans = np.tile(
        [0.75 * cla.min_growth_rate + 0.25 * cla.max_growth_rate, 2 / years, 1.0], (rows, 1)
    )
    if earlier is not None:
        carried = _extends(batch, earlier.batch)
        if carried.any():
            plans[carried] = earlier.plans[carried]

    limits = np.full(rows, np.nan)
    if cla.max_depletion < 1:  # singles could not place that bound finely enough
        accuracy = accuracy._replace(
            tolerance=min(accuracy.tolerance, BOUNDED_TOLERANCE),
            least_fineness=max(2 * accuracy.least_fineness, BOUNDED_FINENESS),
        )
    else:
        singles = batch._replace(zero=np.float32(0))
        work = _fill(limits, singles, settings, accuracy._replace(rounding=SINGLE_ROUNDING), plans)
    if np.isnan(limits).any() or not rows:
        work = _fill(limits, batch, settings, accuracy, plans)
    if np.isnan(limits).any():
        raise InputError(
            f"over {years} years, growth of up to {cla.max_growth_rate:g} makes the CLA's model "
            "too unstable to fit to these data. Lower it, or shorten the series.",
            place=(Key("max_growth_rate"),),
            code="cla-unstable",
        )
    return UnitLimits(limits, batch, plans), work


def _fill(
    limits: NDArray[np.float64],
    batch: Batch,
    settings: CLAConstants,
    accuracy: Accuracy,
    plans: NDArray[np.float64],
) -> Workspace:
    """Find the limits that are NaN, with a longer table whenever a row needs one."""
    done, table_rows = 0, FIRST_TABLE
    while True:
        work = Workspace(
            aligned_zeros(table_rows, panels.COLUMNS, WIDTH),
            aligned_zeros(MOST_BLOCKS, RULE_COLUMNS, WIDTH),
            np.empty(MOST_BLOCKS + 2, dtype=np.int64),
        )
        done = fit(batch, done, settings, accuracy, plans, work, limits)
        if done == len(limits):
            return work
        if table_rows < LONGEST_TABLE:
            table_rows *= 4
        elif accuracy.rounding:  # which may be the cause, so the row is left for doubles
            done += 1
        else:
            raise InputError(
                "The CLA's posterior is too narrow to integrate: the surveys are extremely "
                "precise, or at odds with the priors. Check the CVs, priors and ",
                Key("likelihood_weight"),
                ".",
                code="cla-too-narrow",
            )


@dataclass(frozen=True)
class PosteriorGrid:
    """One data set's posterior, with a row for each growth rate and K falling along it."""

    limit: float  # for ρ = 1, as is `nominal_limit`
    precision: float
    rate_weights: NDArray[np.float64]
    cumulative: NDArray[np.float64]  # the rows' last values sum to 1
    nominal_limit: NDArray[np.float64]
    depletion: NDArray[np.float64]
    log_bias: NDArray[np.float64]


def tabulate(cla: CLASettings, observed: Observations) -> PosteriorGrid:
    """The fine grid behind the limit for a single row."""
    fitted, work = solve(cla, observed, PRECISE)
    starts = work.starts[: np.argmax(work.starts == panels.FULL)]
    # Blocks differ in length, so the short ones repeat their last row.
    rows = np.minimum(starts[:-1, None] + np.arange(np.diff(starts).max()), starts[1:, None] - 1)
    columns = work.table[rows].transpose(2, 0, 3, 1).reshape(panels.COLUMNS, -1, rows.shape[1])
    cumulative = columns[panels.CUMULATIVE]
    nominal, depletion = columns[panels.LIMITS + 2], columns[panels.DEPLETION]
    begun = cumulative > 0
    first_limit = np.take_along_axis(columns[panels.LIMITS], begun.argmax(axis=1)[:, None], 1)
    return PosteriorGrid(
        limit=float(fitted.limits[0]),
        precision=float(fitted.batch.precision[0]),
        rate_weights=work.rules[: len(rows), WEIGHT].ravel(),
        cumulative=cumulative / cumulative[:, -1].sum(),
        nominal_limit=np.where(begun, nominal, first_limit),
        depletion=np.where(begun, depletion, cla.max_depletion),
        log_bias=columns[panels.LOG_BIAS],
    )


def _prepare(cla: CLASettings, observed: Observations) -> Batch:
    estimates = np.ascontiguousarray(observed.estimates, dtype=float)
    cvs, history = np.asarray(observed.cvs, dtype=float), np.asarray(observed.bycatch, dtype=float)
    survey_years = np.asarray(observed.survey_years, dtype=np.int64)
    _check(observed.year, survey_years, estimates, cvs, history)

    start = min(observed.year - history.shape[1], survey_years[0] - 1)
    bycatch = np.zeros((len(estimates), observed.year - start))
    bycatch[:, bycatch.shape[1] - history.shape[1] :] = history
    total_bycatch = bycatch.sum(axis=1)
    # With no bycatch every K ends at a depletion of 1, so one animal is taken before the surveys.
    none = total_bycatch == 0
    bycatch[none, survey_years[0] - 1 - start] = total_bycatch[none] = 1.0
    if bycatch.min(initial=np.inf) < TRACE * total_bycatch.max(initial=0.0):
        np.maximum(bycatch, TRACE * total_bycatch[:, None], out=bycatch)

    seen = estimates > 0
    variances = np.log1p(np.where(seen, cvs, 1.0) ** 2)
    precisions = np.ascontiguousarray(np.where(seen, cla.likelihood_weight / variances, 0.0))
    precision = precisions.sum(axis=1)
    logs = np.log(np.where(seen, estimates, 1.0))
    mean_log = (precisions * logs).sum(axis=1) / np.where(precision > 0, precision, 1.0)
    return Batch(
        bycatch,
        total_bycatch,
        bycatch.max(axis=1),
        survey_years - start,
        precisions,
        logs - mean_log[:, None],
        mean_log,
        precision,
        cla.likelihood_weight / cla.zero_scale,
        zero=0.0,
    )


def _check(
    year: int,
    survey_years: NDArray[np.int64],
    estimates: NDArray[np.float64],
    cvs: NDArray[np.float64],
    bycatch: NDArray[np.float64],
) -> None:
    """The kernels index without checks, and would turn a NaN into a plausible limit."""
    if (
        estimates.ndim != 2
        or estimates.shape != cvs.shape
        or estimates.shape[1:] != survey_years.shape
    ):
        raise InputError("estimates: should be rows × surveys, as should cvs")
    if bycatch.ndim != 2 or len(bycatch) != len(estimates):
        raise InputError("bycatch: should be rows × years, with as many rows as the estimates")
    if not survey_years.size or survey_years[-1] > year or (np.diff(survey_years) < 0).any():
        raise InputError(f"survey_years: should be one or more years, rising, up to {year}")
    for name, values in (("estimates", estimates), ("bycatch", bycatch)):
        if values.size and not (values.min() >= 0 and values.max() < MOST_ANIMALS):
            raise InputError(f"{name}: should be numbers of animals, finite and not negative")
    faulty = cvs[(estimates > 0) & ~((cvs >= SMALLEST_CV) & (cvs < LARGEST_CV))]
    if faulty.size:
        raise InputError(f"cv: the CLA needs CVs from {SMALLEST_CV} to 1000, not {faulty[0]:g}")


def _extends(batch: Batch, earlier: Batch) -> NDArray[np.bool_]:
    """Which rows hold the earlier bycatch, and then more."""
    rows, years = earlier.bycatch.shape
    if rows != len(batch.bycatch) or years >= batch.bycatch.shape[1]:
        return np.zeros(len(batch.bycatch), dtype=bool)
    same = batch.bycatch[:, :years] == earlier.bycatch
    if not same.all():  # a trace grows with the total
        same |= np.maximum(batch.bycatch[:, :years], earlier.bycatch) <= (
            TRACE * batch.total_bycatch[:, None]
        )
    return np.asarray(same.all(axis=1))
