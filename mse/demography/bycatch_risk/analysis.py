"""The chance that bycatch exceeds what a population can bear (Dans et al. 2003)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from mse._arguments import whole_numbers
from mse.biology import leslie
from mse.biology.species_file import load_species
from mse.demography import is_risk_file
from mse.demography.bycatch_risk.first_reproduction import bootstrap_maturity
from mse.demography.bycatch_risk.fleets import draw_bycatch
from mse.demography.bycatch_risk.model_life_tables import (
    ModelTable,
    growth_factors,
    mixed_survivorship,
    survivorship_of,
)
from mse.demography.bycatch_risk.risk_file import LifeTable, ReproductionKeys, RiskFile
from mse.demography.results import Result, keeping_warnings
from mse.demography.schedules import mean_onset, name_of, read_life_table
from mse.errors import InputError
from mse.files.bundled import locate
from mse.files.toml_file import read_toml
from mse.files.toml_schema import validated
from mse.messages import tell, warning
from mse.numerics.arrays import Floats

THRESHOLDS = {"R": 1.0, "R/2": 0.5, "R/4": 0.25}
PERCENTILES = (1, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 99)
SAVED_DRAWS = 10_000
_CURVES_SHOWN = 50


@dataclass(frozen=True, kw_only=True)
class Risk(Result):
    """Distributions of growth and bycatch, and the risk that one outruns the other.

    Attributes:
        distributions: The mean, SD, CV and percentiles (`p5`, …) of each drawn quantity: λ for
            each calving interval (the paper's Table 3), first reproduction, bycatch, abundance.
        risks: For each calving interval and `threshold`: the critical rate and number of animals
            (Table 4), and the `probability` that bycatch exceeds it (Table 5), with its `error`.
        growth: The first 10,000 draws of λ − 1, for studies: `max_growth_rate` pools the calving
            intervals, and `max_growth_rate_2` and the like hold one each.
        draws: The first 10,000 draws of first reproduction, bycatch and abundance.
        survivorship: Each model life table rescaled at the mean ages, and 50 of the mixtures.
    """

    analysis = "risk"
    bulky = ("growth", "draws", "survivorship")
    distributions: pd.DataFrame
    risks: pd.DataFrame
    growth: pd.DataFrame
    draws: pd.DataFrame | None
    survivorship: pd.DataFrame | None


class _Sampler:
    """Draws each input from a stream of its own, so changing one leaves the others' draws alone."""

    def __init__(self, settings: RiskFile, path: Path) -> None:
        self.settings, self.path, self.folder = settings, path, path.parent

    def random(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng([self.settings.seed, *stream])

    def lognormal(self, mean: float, cv: float, stream: int) -> Floats:
        variance = math.log1p(cv**2)
        normal = self.random(stream).standard_normal(self.settings.draws)
        return mean * np.exp(math.sqrt(variance) * normal - variance / 2)

    def first_reproduction(
        self, keys: ReproductionKeys, number: int, default: float = math.nan
    ) -> tuple[float, Floats]:
        """The estimate, and a value for each draw. None is below one year."""
        random, count = self.random(0, number), self.settings.draws
        if keys.maturity is None:
            mean = keys.first_reproduction or default
            return mean, random.normal(mean, keys.first_reproduction_sd, count).clip(1.0)
        estimate, values = bootstrap_maturity(
            keys.maturity.within(self.folder, "maturity"), self.settings.resamples, random
        )
        return estimate + keys.gestation, (random.choice(values, count) + keys.gestation).clip(1.0)

    def model_table(self, keys: LifeTable, number: int) -> ModelTable:
        if keys.species is not None:
            life = load_species(keys.species, self.folder)
            name, alive, onset = life.name, survivorship_of(life), mean_onset(life.breeding)
        else:
            assert keys.file is not None
            path = keys.file.within(self.folder, "file")
            survival, _ = read_life_table(path, fecundity=False)
            name, alive, onset = name_of(path), leslie.survivorship(survival), math.nan
        estimate, ages = self.first_reproduction(keys, number + 1, onset)
        alive = alive[alive > 0]
        if estimate > len(alive) - 1:
            raise InputError(
                f"{self.path}: life_table[{number}]: ends at age {len(alive) - 1}, before its "
                f"first reproduction at {estimate:g}"
            )
        return ModelTable(keys.name or name, alive, ages)

    def growth_from_tables(self, onset: Floats) -> tuple[Floats, pd.DataFrame]:
        """λ for each calving interval and draw, and some survivorship curves to show."""
        settings, longevity = self.settings, self.settings.longevity
        if longevity and longevity < onset.max():
            raise InputError(
                f"{self.path}: longevity: {longevity} comes before first reproduction, which "
                f"reaches {onset.max():.1f}"
            )
        tables = [self.model_table(keys, n) for n, keys in enumerate(settings.life_table)]
        weights = self.random(1).dirichlet(np.ones(len(tables)), settings.draws)
        factors = growth_factors(tables, weights, onset, settings.calving_intervals, longevity)
        shown = mixed_survivorship(tables, weights, onset, longevity, slice(_CURVES_SHOWN))
        ages = np.arange(shown.shape[1])
        curves = [("mixture", str(number), alive) for number, alive in enumerate(shown)]
        for table in tables:
            typical = table.first_reproduction.mean(keepdims=True)
            alive = ModelTable("", table.survivorship, typical).rescaled(
                ages.astype(float), onset.mean(keepdims=True), slice(1)
            )
            curves.append(("model", table.name, alive[0]))
        frames = [
            pd.DataFrame({"kind": kind, "name": name, "age": ages, "survivorship": alive})
            for kind, name, alive in curves
        ]
        return factors, pd.concat(frames, ignore_index=True)

    def bycatch(self) -> Floats | None:
        keys = self.settings.bycatch
        if keys is None:
            return None
        if keys.catch_rates is None or keys.effort is None:
            return self.lognormal(keys.mean or 0.0, keys.cv or 0.0, 2)
        paths = (
            keys.catch_rates.within(self.folder, "catch_rates"),
            keys.effort.within(self.folder, "effort"),
        )
        return draw_bycatch(*paths, self.settings.draws, self.random(2))


def _described(quantity: str, values: Floats, interval: float = math.nan) -> dict[str, object]:
    mean, deviation = values.mean(), values.std(ddof=1)
    percentiles = zip(PERCENTILES, np.percentile(values, PERCENTILES), strict=True)
    return {
        "quantity": quantity,
        "calving_interval": interval,
        "mean": mean,
        "sd": deviation,
        "cv": deviation / mean if mean else math.nan,
        **{f"p{percent}": value for percent, value in percentiles},
    }


def _risks(settings: RiskFile, factors: Floats, drawn: dict[str, Floats]) -> pd.DataFrame:
    medians = (settings.growth and settings.growth.median) or np.median(factors, axis=1)
    abundance = settings.abundance.mean if settings.abundance else math.nan
    rows = []
    for interval, factor, median in zip(settings.calving_intervals, factors, medians, strict=True):
        for threshold, share in THRESHOLDS.items():
            rate, chance = share * (median - 1), math.nan
            if "bycatch" in drawn and "abundance" in drawn:
                chance = np.mean(drawn["bycatch"] / drawn["abundance"] > share * (factor - 1))
            error = math.sqrt(chance * (1 - chance) / settings.draws)
            rows.append((interval, threshold, rate, rate * abundance, chance, error))
    columns = ["threshold", "critical_rate", "critical_bycatch", "probability", "error"]
    return pd.DataFrame(rows, columns=["calving_interval", *columns])


@whole_numbers
@keeping_warnings
def risk(file: str | Path, *, draws: int | None = None, seed: int | None = None) -> Risk:
    """Draw growth, bycatch and abundance, and find how often bycatch exceeds R, R/2 and R/4.

    Args:
        file: A risk file, or the name of a bundled one such as `dusky-dolphin`.
        draws: The number of Monte Carlo draws, in place of the file's.
        seed: The seed, in place of the file's.
    """
    path = locate(file)
    data = read_toml(path)
    if not is_risk_file(data) and ("procedure" in data or "population" in data):
        raise InputError(f"{path}: this is not a risk file: it has no calving_intervals")
    overrides = {
        key: value for key, value in (("draws", draws), ("seed", seed)) if value is not None
    }
    settings = validated(RiskFile, {**data, **overrides}, str(path))
    sampler, intervals = _Sampler(settings, path), settings.calving_intervals

    drawn, estimate, curves = {}, None, None
    if settings.reproduction:
        estimate, drawn["first_reproduction"] = sampler.first_reproduction(settings.reproduction, 0)
    if settings.growth:
        normal = sampler.random(1).standard_normal(settings.draws)
        factors = np.array(settings.growth.mean)[:, None] + np.outer(settings.growth.sd, normal)
    else:
        factors, curves = sampler.growth_from_tables(drawn["first_reproduction"])
    if (bycatch := sampler.bycatch()) is not None:
        drawn["bycatch"] = bycatch
    if settings.abundance:
        drawn["abundance"] = sampler.lognormal(settings.abundance.mean, settings.abundance.cv, 3)

    rates = factors[:, :SAVED_DRAWS] - 1
    turns = np.arange(rates.shape[1])
    growth = {"max_growth_rate": rates[turns % len(intervals), turns]}
    rows = []
    for interval, factor, rate in zip(intervals, factors, rates, strict=True):
        growth[f"max_growth_rate_{interval:g}"] = rate
        rows.append(_described("lambda", factor, interval))
        if (shrinking := np.mean(factor <= 1)) >= 0.001:
            tell(
                warning(
                    f"With a calving interval of {interval:g}, {shrinking:.1%} of draws cannot "
                    "grow even without bycatch. They count as exceeding every threshold."
                )
            )
    rows += [_described(quantity, values) for quantity, values in drawn.items()]
    return Risk(
        summary={
            "name": settings.name or path.stem,
            "draws": settings.draws,
            "seed": settings.seed,
            "first_reproduction": estimate,
        },
        distributions=pd.DataFrame(rows),
        risks=_risks(settings, factors, drawn),
        growth=pd.DataFrame(growth),
        draws=pd.DataFrame(drawn).head(SAVED_DRAWS) if drawn else None,
        survivorship=curves,
    )
