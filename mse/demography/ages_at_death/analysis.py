"""Mortality by age from stranded animals (Saavedra et al.)."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from mse._arguments import whole_numbers
from mse.biology.life_history import LifeHistory, maturity_ogive
from mse.biology.species_file import load_species, padded
from mse.demography.ages_at_death.curves import HELIGMAN_POLLARD, MODELS, SILER, MortalityCurve
from mse.demography.ages_at_death.fitting import Sample, fit
from mse.demography.ages_at_death.life_tables import (
    MOST_EXTRAPOLATED,
    Implications,
    comparison_row,
    life_table,
)
from mse.demography.ages_at_death.strandings import read_strandings
from mse.demography.checks import Numbers
from mse.demography.handover import obstacles
from mse.demography.results import Result, keeping_warnings
from mse.demography.schedules import OLDEST_AGE, name_of
from mse.errors import InputError, suggestion
from mse.numerics.arrays import Floats
from mse.ranges import whole, within
from mse.tables import Source

FEWEST_DEATHS, FEWEST_AGES = 10, 3
REJECTED = 0.01  # the p-value below which a curve does not follow the ages


@dataclass(frozen=True, kw_only=True)
class Mortality(Result):
    """Mortality curves fitted to ages at death. Intervals are 95 %.

    `summary` and `species` come from the model that fits best, which is first in each table.

    Attributes:
        life_table: The carcasses' own life table.
        comparison: Each model's log-likelihood, AIC and goodness of fit.
        parameters: Each model's parameters, with intervals.
        estimates: What each model implies, with intervals.
        curves: Each model's mortality and survivorship by age, with intervals.
    """

    analysis = "mortality"
    life_table: pd.DataFrame
    comparison: pd.DataFrame
    parameters: pd.DataFrame
    estimates: pd.DataFrame
    curves: pd.DataFrame


def _models(name: str) -> list[MortalityCurve]:
    key = name.strip().lower().replace("_", "-")
    key = HELIGMAN_POLLARD.name if key == "hp" else key
    if key != "both" and key not in MODELS:
        raise InputError(f"unknown model '{name}'. {suggestion(key, [*MODELS, 'both'])}")
    return list(MODELS.values()) if key == "both" else [MODELS[key]]


def _with_totals(sample: Sample, bycaught: int | None, examined: int | None) -> Sample:
    if bycaught is None:
        if examined is not None:
            raise InputError("--examined needs --bycaught")
        return sample
    if sample.examined.any():
        raise InputError(
            "the file shows the bycatch, so leave out --bycaught or add --column bycatch=none"
        )
    total = sample.deaths.sum() if examined is None else whole("examined", examined, 1, 10**9)
    signs = whole("bycaught", bycaught, 0, int(total))
    return dataclasses.replace(
        sample, examined=np.full(1, 1.0 * total), bycaught=np.full(1, 1.0 * signs)
    )


def _skipped(survival: Numbers | None, youngest: int) -> Floats | None:
    if survival is None:
        return None
    if np.size(survival) != youngest:
        raise InputError(
            f"--skipped-survival needs a value for each of the {youngest} ages of --skip-ages, "
            f"not {np.size(survival)}"
        )
    return np.array([within("skipped_survival", rate, 0.01, 1) for rate in np.ravel(survival)])


def _maturity(
    base: LifeHistory | None, age: float | None, width: float | None, classes: int
) -> Floats | None:
    if age is not None:
        age = within("maturity_age", age, 0, classes - 2)
        return np.array(maturity_ogive(classes, age, within("maturity_width", width or 0, 0, 20)))
    if width is not None:
        raise InputError("--maturity-width needs --maturity-age")
    if base is None:
        return None
    maturity = np.array(padded(base.maturity, classes)[:classes])
    if maturity[:-1].max() < 0.5:
        raise InputError(
            f"{base.name} matures after the oldest age, {classes - 1}: set --longevity"
        )
    return maturity


def _doubts_about_sample(sample: Sample) -> list[str]:
    doubts = []
    if sample.examined.any() and (sample.examined == sample.bycaught).all():
        doubts.append(
            "Every carcass examined shows signs of bycatch, which leaves no natural deaths. A "
            "blank means not examined: write 'no' for the animals without signs."
        )
    young = sample.deaths[: np.flatnonzero(sample.deaths)[0] + 4]
    peak, first = int(young.argmax()), young[0]
    if sample.deaths[peak] - first > 2.5 * np.sqrt(sample.deaths[peak] + first):
        doubts.append(
            f"Deaths rise from age {sample.ages[0]:.0f} to {sample.ages[peak]:.0f}. If small "
            f"carcasses are being missed, survival is overstated: try --skip-ages "
            f"{sample.ages[peak]:.0f}."
        )
    if (gap := sample.oldest - sample.ages[sample.deaths > 0][-2]) > max(15, sample.oldest / 2):
        doubts.append(
            f"The oldest animal, {sample.oldest}, is {gap:.0f} years older than the next."
        )
    return doubts


def _doubts_about_fit(implied: Implications, estimates: pd.DataFrame, p_value: float) -> list[str]:
    likelihood = implied.fit.likelihood
    model, sample, doubts = likelihood.model, likelihood.sample, []
    figures = estimates.set_index("quantity")
    if model is not SILER and not likelihood.separates:
        doubts.append(
            "ages alone cannot separate bycatch from natural deaths, so only their sum is given. "
            "Add a column 'bycatch', or --bycaught."
        )
    elif likelihood.separates and sample.pooled:
        doubts.append(
            "with one total for the signs of bycatch, the ages at which it falls rest on the "
            "shape of the curve. Give signs by age if you have them."
        )
    if missing := implied.fit.unsupported:
        listed = "; ".join(f"{part} ({', '.join(model.parts[part])})" for part in missing)
        doubts.append(f"the data cannot identify these, and fit as well without any one: {listed}.")
    if not implied.credible():
        doubts.append(
            f"the data cannot identify mortality before age {sample.ages[0]:.0f}, where the curve "
            f"passes {MOST_EXTRAPOLATED:.0%} a year. Estimates are withheld: give "
            "--skipped-survival."
        )
    elif sample.ages[0] and implied.skipped_survival is None:
        row = figures.loc["survival_of_skipped_ages"]
        span = f" ({row.lower:.2f} to {row.upper:.2f})" if np.isfinite(row.lower) else ""
        doubts.append(
            f"the data cannot identify mortality before age {sample.ages[0]:.0f}. Survival to "
            f"that age, {row.estimate:.2f}{span}, is extrapolated, and all results rest on it. "
            "If you know it, give --skipped-survival."
        )
    if p_value < REJECTED:
        doubts.append(f"the curve does not follow the ages (χ² test, p = {p_value:.1g}).")
    if "lambda" in figures.index:
        row = figures.loc["lambda"]
        assumed = 1 + sample.trend
        if abs(row.estimate - assumed) > 0.01 and not row.lower <= assumed <= row.upper:
            doubts.append(
                f"λ is {row.estimate:.3f}, but reading ages at death as a life table assumed "
                f"{assumed:g}. The sample, the birth interval or --trend is off."
            )
    return [f"{model.name}: {doubt}" for doubt in doubts]


def _rank(implied: Implications) -> tuple[bool, bool, float]:
    """First a curve that follows the ages, then one that sets bycatch apart, then by AIC."""
    row = comparison_row(implied.fit)
    return row["fit_p_value"] < REJECTED, not implied.fit.likelihood.separates, row["aic"]


def _unfit_for_trials(implied: Implications, p_value: float) -> list[str]:
    """Each reason why this fit does not give the natural survival that a study needs."""
    likelihood, sample = implied.fit.likelihood, implied.fit.likelihood.sample
    signs_known = sample.examined.any()
    faults = {
        "It needs --maturity-age or --species.": implied.maturity is None,
        "It needs --skipped-survival.": not implied.credible(),
        "The curve does not follow the ages.": p_value < REJECTED,
        "Its survival would include bycatch, which a study would count twice. Add a column "
        "'bycatch', or --bycaught, which may be 0 for a population with none.": not signs_known,
        "Siler's curve includes bycatch, which a study would count twice.": (
            sample.bycaught.any() and not likelihood.separates
        ),
        "No carcass shows a natural death.": (
            signs_known and (sample.examined == sample.bycaught).all()
        ),
    }
    return [reason for reason, holds in faults.items() if holds]


def _for_trials(
    implied: Implications, p_value: float, base: LifeHistory | None, growth: float | None, name: str
) -> tuple[LifeHistory | None, list[str]]:
    """The best fit as a species, or else why a study should not use it."""
    if reasons := _unfit_for_trials(implied, p_value):
        return None, reasons
    assert implied.maturity is not None
    likelihood, risks = implied.fit.likelihood, None
    natural, bycatch = (chances[0] for chances in implied.mortality())
    if likelihood.sample.bycaught.any():
        caught = bycatch / (1 - natural).clip(1e-12)  # the simulator catches among the survivors
        risks = tuple((caught / caught.max()).tolist())
    life = LifeHistory(
        name=name,
        survival=tuple((1 - natural).clip(0, 1).tolist()),
        maturity=tuple(implied.maturity.tolist()),
        max_growth_rate=growth or (base.max_growth_rate if base else 0.04),
        birth_rate_cap=base.birth_rate_cap if base else 0.5,
        source=f"{likelihood.model.name} fit to {name}",
        vulnerability=risks,
    )
    reasons = obstacles(life, "--max-growth-rate", "birth_rate_cap in the file of --species")
    return None if reasons else life, reasons


@whole_numbers
@keeping_warnings
def mortality(
    file: Source,
    *,
    model: str = "both",
    skip_ages: int = 0,
    skipped_survival: Numbers | None = None,
    bycaught: int | None = None,
    examined: int | None = None,
    trend: float = 0.0,
    species: str | Path | LifeHistory | None = None,
    maturity_age: float | None = None,
    maturity_width: float | None = None,
    birth_interval: float | None = None,
    longevity: int | None = None,
    max_growth_rate: float | None = None,
    resamples: int = 200,
    seed: int = 1,
) -> Mortality:
    """Fit mortality curves to ages at death, by maximum likelihood.

    Args:
        file: Counts (`age`, `deaths`, and perhaps `bycatch` and `examined`), or one animal to a
            row (`age`, and perhaps `bycatch` as yes, no or blank). A DataFrame will do too, or
            `{"file": …, "columns": …, "where": …}`.
        model: `siler`, `heligman-pollard` or `both`.
        skip_ages: How many of the youngest ages to leave out: 2 drops ages 0 and 1.
        skipped_survival: Natural survival at each skipped age, in place of extrapolation.
        bycaught: Carcasses of the ages kept with signs of bycatch, if only a total is known.
        examined: The carcasses that `bycaught` is out of. The default is all that are kept.
        trend: The population's yearly growth while the animals died: -0.02 is a fall of 2 %.
        species: A built-in name or a species file, to lend its maturity and maximum growth.
        maturity_age: The age at which half are mature. They first give birth a year later.
        maturity_width: The spread of maturity with age. The default, 0, is a knife edge.
        birth_interval: Years between a mature female's births. λ needs it.
        longevity: The oldest age that an animal can reach. The default is the oldest in the file.
        max_growth_rate: The growth when rare to put in `species`. Ages at death cannot tell it.
        resamples: The size of the bootstrap. 0 gives no intervals.
        seed: The seed of the bootstrap. The fit itself does not depend on it.
    """
    models, found = _models(model), read_strandings(file)
    youngest = whole("skip_ages", skip_ages, 0, OLDEST_AGE)
    sample = Sample.of(found, youngest, within("trend", trend, -0.2, 0.2))
    if sample.deaths.sum() < FEWEST_DEATHS or np.count_nonzero(sample.deaths) < FEWEST_AGES:
        raise InputError(
            f"{name_of(file)}: {sample.deaths.sum():.0f} deaths at "
            f"{np.count_nonzero(sample.deaths)} ages from age {youngest}; "
            f"a fit needs {FEWEST_DEATHS} deaths at {FEWEST_AGES} ages"
        )
    sample = _with_totals(sample, bycaught, examined)
    skipped = _skipped(skipped_survival, youngest)
    last = sample.oldest if longevity is None else longevity
    ages = np.arange(whole("longevity", last, sample.oldest, OLDEST_AGE) + 1.0)
    base = load_species(species) if isinstance(species, str | Path) else species
    maturity = _maturity(base, maturity_age, maturity_width, len(ages))
    for name, value, lowest, highest in (
        ("birth_interval", birth_interval, 0.1, 100),
        ("max_growth_rate", max_growth_rate, 0.0001, 1),
    ):
        if value is not None:
            within(name, value, lowest, highest)
            if maturity is None:
                raise InputError(f"--{name.replace('_', '-')} needs --maturity-age or --species")
    if 0 < whole("resamples", resamples, 0, 20_000) < 40:
        raise InputError(f"resamples: {resamples} is too few for a 95 % interval; give 40, or 0")
    seed = whole("seed", seed, 0, 2**53)

    implied = {}
    for curve in models:
        best, random = fit(curve, sample), np.random.default_rng(seed)
        resampled = best.bootstrap(int(resamples), random) if resamples else best.close[:0]
        implied[curve.name] = Implications(best, resampled, ages, maturity, birth_interval, skipped)
    implied = dict(sorted(implied.items(), key=lambda item: _rank(item[1])))
    comparison = pd.DataFrame([comparison_row(each.fit) for each in implied.values()])
    comparison.insert(5, "aic_difference", comparison["aic"] - comparison["aic"].min())
    by_model = comparison.set_index("model")
    estimates = {name: each.estimates() for name, each in implied.items()}
    chosen, p_values = next(iter(implied)), by_model["fit_p_value"]
    life, handover = _for_trials(
        implied[chosen], p_values[chosen], base, max_growth_rate, name_of(file)
    )
    warnings = _doubts_about_sample(sample)
    for name, each in implied.items():
        warnings += _doubts_about_fit(each, estimates[name], p_values[name])
    if birth_interval:
        warnings.append(
            f"λ mostly echoes the trend assumed for the population, here {trend:.1%} a year: ages "
            "at death cannot show a decline. If surveys give a trend, pass it as --trend."
        )
    always = ("share_mature", "share_mature_without_bycatch", "lambda", "lambda_without_bycatch")
    summary = {
        "model": chosen,
        "deaths": int(sample.deaths.sum()),
        "skip_ages": youngest,
        "examined": int(sample.examined.sum()),
        "bycaught": int(sample.bycaught.sum()),
        "bycatch_separated": implied[chosen].fit.likelihood.separates,
        **by_model.loc[chosen, ["log_likelihood", "log_likelihood_ages", "aic"]].to_dict(),
        **dict.fromkeys(always),
        **estimates[chosen].set_index("quantity")["estimate"].to_dict(),
    }
    natural_growth = summary["lambda_without_bycatch"]
    if life and natural_growth and natural_growth - 1 > life.max_growth_rate:
        handover.append(
            f"Growth without bycatch, {natural_growth - 1:.1%} a year, exceeds the species' "
            f"max_growth_rate of {life.max_growth_rate:g}: consider --max-growth-rate."
        )
    return Mortality(
        summary=summary,
        warnings=tuple(warnings),
        species=life,
        species_warnings=tuple(handover),
        life_table=life_table(sample),
        comparison=comparison,
        parameters=pd.concat([each.parameters() for each in implied.values()], ignore_index=True),
        estimates=pd.concat(estimates.values(), ignore_index=True),
        curves=pd.concat([each.curves() for each in implied.values()], ignore_index=True),
    )
