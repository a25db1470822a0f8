"""Fitting a mortality curve to ages at death, and finding how well the data pin it down.

A death at age x has the chance (l(x) − l(x + 1)) / l(x0). The product over animals is the same
as one binomial for each age: those that died at it, out of those that reached it. Signs of
bycatch add further binomials.

The search starts from fixed points. It then profiles each parameter, holding it at a series of
values while the others are fitted again, and starts from those fits too. With skipped ages,
Heligman-Pollard's B is held at 1, because it shapes little but the first year; the intervals still
allow for any B.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri

from mse.biology import leslie
from mse.demography.ages_at_death.curves import SILER, MortalityCurve
from mse.demography.ages_at_death.strandings import Strandings
from mse.numerics.arrays import Floats
from mse.numerics.binomial_fits import log_likelihood, maximise

CLOSE = float(chdtri(1, 0.05)) / 2  # a fit this near the best is inside every 95 % profile interval
_STARTS = 120
_PROFILE_STEPS = np.array([-100, -4, -2, -1, -0.5, -0.2, 0.2, 0.5, 1, 2, 4, 100])
_MOST_CELLS = 30_000  # starts times ages in one call, which bounds memory


@dataclass(frozen=True)
class Sample:
    """The carcasses that a fit uses. Counts may have a row for each resample.

    Attributes:
        ages: The ages kept, up to the oldest animal.
        deaths: Carcasses at each of those ages.
        examined: Carcasses examined for bycatch: at each age, or one total.
        bycaught: Those of `examined` that showed signs of it.
        trend: The yearly growth of the population that the carcasses came from.
    """

    ages: Floats
    deaths: Floats
    examined: Floats
    bycaught: Floats
    trend: float = 0.0

    @classmethod
    def of(cls, found: Strandings, youngest: int = 0, trend: float = 0.0) -> Sample:
        counts = (n[youngest:] for n in (found.deaths, found.examined, found.bycaught))
        deaths, examined, bycaught = counts
        return cls(
            youngest + np.arange(len(deaths), dtype=float), deaths, examined, bycaught, trend
        )

    @property
    def oldest(self) -> int:
        return int(self.ages[-1])

    @property
    def pooled(self) -> bool:
        return self.examined.shape[-1] == 1

    def cohort(self) -> tuple[Floats, Floats]:
        """The deaths at each age, and the animals that reached it, as if all were born together.

        In a growing population the old come from smaller cohorts, so they are weighted up by λ^x.
        """
        deaths = self.deaths * (1 + self.trend) ** self.ages
        deaths *= self.deaths.sum(axis=-1, keepdims=True) / deaths.sum(axis=-1, keepdims=True)
        return deaths, np.cumsum(deaths[..., ::-1], axis=-1)[..., ::-1]

    def death_shares(self, dying: Floats) -> Floats:
        """The expected share of the carcasses at each age, given the yearly chances of death."""
        shares = leslie.survivorship(1 - dying) * dying
        seen = shares / (1 + self.trend) ** self.ages
        return seen * (shares.sum(axis=-1) / seen.sum(axis=-1))[..., None]

    def resampled(self, count: int, random: np.random.Generator) -> Sample:
        """`count` samples of the same size, drawn from the carcasses with replacement."""
        total = int(self.deaths.sum())
        deaths = random.multinomial(total, self.deaths / total, size=count)
        if self.pooled:
            examined = np.full((count, 1), int(self.examined[0]))
        else:
            examined = random.binomial(deaths, self.examined / self.deaths.clip(1))
        bycaught = random.binomial(examined, self.bycaught / self.examined.clip(1))
        return Sample(
            self.ages,
            deaths.astype(float),
            examined.astype(float),
            bycaught.astype(float),
            self.trend,
        )


@dataclass(frozen=True)
class Likelihood:
    """A model joined to a sample."""

    model: MortalityCurve
    sample: Sample

    @property
    def held(self) -> tuple[str, ...]:
        """The parameters held at 1. B shapes little but the first year, so it needs age 0."""
        return ("B",) if self.model is not SILER and self.sample.ages[0] > 0 else ()

    def bounds(self, *, free: bool = False) -> tuple[Floats, Floats]:
        """The least and greatest coordinates. With `free`, no parameter is held."""
        lower, _, _, upper = self.model.box()
        moving = np.array([free or name not in self.held for name in self.model.ranges])
        return lower * moving, upper * moving

    @property
    def separates(self) -> bool:
        """Whether the fit can tell bycatch from natural deaths."""
        return self.model is not SILER and bool(self.sample.examined.any())

    def counts(self) -> tuple[Floats, Floats]:
        """The hits and the trials of every binomial."""
        sample = self.sample
        deaths, reached = sample.cohort()
        if not self.separates:
            return deaths, reached
        return np.append(deaths, sample.bycaught, -1), np.append(reached, sample.examined, -1)

    def chances(self, coordinates: Floats) -> Floats:
        """The chance of a hit in every binomial."""
        natural, bycatch = self.model.mortality(coordinates, self.sample.oldest, self.sample.ages)
        dying = natural + bycatch
        if not self.separates:
            return dying
        signs = bycatch / dying
        if self.sample.pooled:
            shares = self.sample.death_shares(dying)
            signs = (shares * signs).sum(-1, keepdims=True) / shares.sum(-1, keepdims=True)
        return np.append(dying, signs, -1)

    def of_ages(self, coordinates: Floats) -> float:
        """The log-likelihood of the ages alone."""
        dying = self.chances(coordinates)[: len(self.sample.ages)]
        return float(log_likelihood(dying, *self.sample.cohort()))

    def climb(
        self,
        starts: Floats,
        bounds: tuple[Floats, Floats] | None = None,
        *,
        tolerance: float = 1e-3,
        steps: int = 60,
    ) -> tuple[Floats, Floats]:
        """The local maximum above each start, and its log-likelihood."""
        arrays = (*self.counts(), starts, *(bounds or self.bounds()))
        rows = [np.broadcast_to(a, (len(starts), a.shape[-1])) for a in arrays]
        size = _MOST_CELLS // len(self.sample.ages)
        ends = [
            maximise(
                self.chances, *(a[at : at + size] for a in rows), tolerance=tolerance, steps=steps
            )
            for at in range(0, len(starts), size)
        ]
        return np.concatenate([e[0] for e in ends]), np.concatenate([e[1] for e in ends])


@dataclass(frozen=True)
class CurveFit:
    """The best coordinates, and the others that the data allow.

    Attributes:
        best: The coordinates of the maximum.
        log_likelihood: Its height.
        close: Coordinates of fits within `CLOSE` of it, from the profile of each parameter.
        unsupported: The parts of the curve that a likelihood-ratio test at 5 % would drop.
    """

    likelihood: Likelihood
    best: Floats
    log_likelihood: float
    close: Floats
    unsupported: tuple[str, ...]

    def bootstrap(self, count: int, random: np.random.Generator) -> Floats:
        """Coordinates fitted to `count` resamples, each from the best fit and from a close one."""
        sample = self.likelihood.sample.resampled(count, random)
        likelihood = Likelihood(self.likelihood.model, sample)
        near, near_heights = likelihood.climb(np.tile(self.best, (count, 1)))
        far, far_heights = likelihood.climb(_revived(likelihood.model, self.close, count, random))
        return np.where((far_heights > near_heights)[:, None], far, near)


def _revived(
    model: MortalityCurve, points: Floats, count: int, random: np.random.Generator
) -> Floats:
    """Some of `points`, moved off the flats where a part has vanished and could never return."""
    _, low, high, _ = model.box()
    return points[random.integers(len(points), size=count)].clip(low, high)


def _pinned(
    likelihood: Likelihood, starts: Floats, index: NDArray[np.intp], *, free: bool = False
) -> tuple[Floats, Floats]:
    """Climb from each start with its coordinate number `index` held still."""
    lower, upper = likelihood.bounds(free=free)
    starts = starts.clip(lower, upper)
    held = np.arange(len(lower)) == index[:, None]
    return likelihood.climb(starts, (np.where(held, starts, lower), np.where(held, starts, upper)))


def fit(model: MortalityCurve, sample: Sample) -> CurveFit:
    """Find the maximum from many starts. They are always the same, so the answer is too."""
    likelihood = Likelihood(model, sample)
    lower, low, high, _ = model.box()
    names, size = list(model.ranges), len(lower)
    starts = np.random.default_rng(0).uniform(low, high, (_STARTS, size))
    points, heights = likelihood.climb(starts)
    leader = points[heights.argmax()]

    levels = np.array([names.index(part[0]) for part in model.parts.values()])
    without = np.tile(np.vstack([leader, starts[:9]]), (len(levels), 1))
    dropped = np.repeat(levels, 10)
    without[np.arange(len(without)), dropped] = lower[dropped]
    reduced, reduced_heights = _pinned(likelihood, without, dropped)

    moved = np.repeat(np.arange(size), len(_PROFILE_STEPS))
    stride = np.where(moved == names.index(model.rise), 0.1, 1.0)
    profiles = np.tile([leader, leader.clip(low, high)], (len(moved), 1, 1))
    profiles[np.arange(len(moved)), :, moved] = (
        leader[moved] + stride * np.tile(_PROFILE_STEPS, size)
    )[:, None]
    profiled, profile_heights = _pinned(
        likelihood, profiles.reshape(-1, size), moved.repeat(2), free=True
    )

    points = np.vstack([points, reduced, profiled])
    heights = np.concatenate([heights, reduced_heights, profile_heights])
    leaders = np.vstack([leader, points[np.argsort(-heights)[:12]]])
    finalists, tops = likelihood.climb(leaders, tolerance=1e-9, steps=400)
    best, top = finalists[tops.argmax()], float(tops.max())
    losses = top - reduced_heights.reshape(len(levels), -1).max(axis=1)
    unsupported = tuple(
        part
        for (part, members), loss in zip(model.parts.items(), losses, strict=True)
        if 2 * loss < chdtri(len(members), 0.05)
    )
    return CurveFit(
        likelihood, best, top, np.vstack([best, points[heights > top - CLOSE]]), unsupported
    )
