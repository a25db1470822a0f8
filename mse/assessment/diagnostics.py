"""Whether the chains converged, and what the data taught."""

from __future__ import annotations

import numpy as np
import pandas as pd

from mse.assessment.problem import Problem
from mse.numerics.arrays import Floats

MOST_R_HAT, LEAST_ESS = 1.01, 400
WELL_INFORMED, UNINFORMED = 0.35, 0.65  # overlaps of prior and posterior
BOOKKEEPING = ("chain", "draw", "log_likelihood")
_OVERLAP_BINS = 20
_WIDEST_K = 4  # upper limit over lower. Its prior spans millions, so almost any interval narrows it


def overlap(prior: Floats, posterior: Floats) -> float:
    """The area under both densities, from 0 (disjoint) to 1 (the same), on any scale."""
    shares = np.linspace(0, 1, _OVERLAP_BINS + 1)[1:-1]
    edges = np.quantile(np.concatenate([prior, posterior]), shares)
    one, other = (
        np.bincount(np.searchsorted(edges, draws), minlength=_OVERLAP_BINS) / len(draws)
        for draws in (prior, posterior)
    )
    return float(np.minimum(one, other).sum())


def mixing(draws: Floats) -> dict[str, float]:
    """ArviZ's rank-normalised R-hat and effective sample sizes of chain × draw."""
    from arviz_stats.base import array_stats

    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            "r_hat": float(array_stats.rhat(draws, method="rank")),
            "ess_bulk": float(array_stats.ess(draws, method="bulk")),
            "ess_tail": float(array_stats.ess(draws, method="tail", prob=(0.05, 0.95))),
            "mcse_mean": float(array_stats.mcse(draws, method="mean")),
        }


def diagnose(problem: Problem, posterior: pd.DataFrame, prior: pd.DataFrame) -> pd.DataFrame:
    """A row for each estimated parameter, then for each derived quantity that varies."""
    estimated, chains = {each.name for each in problem.estimated}, problem.settings.sampler.chains
    rows = []
    for name in posterior.columns.drop(list(BOOKKEEPING)):
        after, before = posterior[name].to_numpy(), prior[name].to_numpy()
        if name not in estimated and np.ptp(after) <= 1e-9 * np.abs(after).max():
            continue
        row = {"parameter": name, "derived": name not in estimated}
        row |= mixing(after.reshape(chains, -1)) | {"mean": after.mean(), "sd": after.std(ddof=1)}
        for prefix, draws in (("", after), ("prior_", before)):
            names = [prefix + each for each in ("lower", "median", "upper")]
            row |= dict(zip(names, np.quantile(draws, [0.025, 0.5, 0.975]), strict=True))
        shared = overlap(before, after)
        narrowed = row["upper"] - row["lower"] < (row["prior_upper"] - row["prior_lower"]) / 2
        if name.startswith(("capacity_females", "carrying_capacity")):
            narrowed &= row["upper"] < _WIDEST_K * row["lower"]
        informed = "no" if shared >= UNINFORMED else "weakly"
        informed = "well" if shared < WELL_INFORMED and narrowed else informed
        rows.append(row | {"overlap": shared, "informed": informed})
    return pd.DataFrame(rows)


def unconverged(diagnostics: pd.DataFrame) -> pd.DataFrame:
    """The rows that miss either standard. A chain that never moved has NaN, and misses."""
    met = (diagnostics["r_hat"] <= MOST_R_HAT) & (diagnostics["ess_bulk"] >= LEAST_ESS)
    return diagnostics[~met]


def convergence_warning(diagnostics: pd.DataFrame) -> str:
    """What to tell the user of a fit that has not converged."""
    failed = unconverged(diagnostics)
    return (
        f"the fit has NOT converged, so do not rely on it. R-hat reaches "
        f"{diagnostics['r_hat'].max():.3f} (it should be at most {MOST_R_HAT}) and bulk ESS falls "
        f"to {diagnostics['ess_bulk'].min():.0f} (at least {LEAST_ESS}). Affected: "
        f"{', '.join(failed['parameter'])}. Raise warmup, thin or temperatures under [sampler], "
        "and fit again with another name or folder (--out)"
    )
