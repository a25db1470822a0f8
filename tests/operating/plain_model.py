"""Winship & Hammond's operating model as plain NumPy, one replicate at a time.

It shares no code with the package, and it draws from NumPy's own generator.
"""

from dataclasses import dataclass, field

import numpy as np

DOLPHIN_SURVIVAL = np.array([0.8, 0.86, 0.92, *[0.97] * 23, 0.92, 0.87, 0.82, 0.77, 0.72])
DOLPHIN_MATURITY = 1 / (1 + np.exp(-(np.arange(31) - 8.23) / 1.02))


@dataclass
class PlainModel:
    years: int
    capacity: list
    initial_status: list
    recovery_factor: float
    survival: np.ndarray = field(default_factory=DOLPHIN_SURVIVAL.copy)
    maturity: np.ndarray = field(default_factory=DOLPHIN_MATURITY.copy)
    max_birth_rate: float = 0.2497297
    z: float = 1.0
    dispersal: float = 0.0
    vulnerability: np.ndarray | float = 1.0
    calf_abandonment: bool = False
    bycatch_bias: float = 1.0
    bycatch_cv: float = 0.3
    interval: int = 10
    survey_cv: float = 0.2
    survey_bias: float = 1.0
    cv_bias: float = 1.0
    birth_cv: float = 0.0
    autocorrelation: float = 0.0
    catastrophe: float = 0.0
    capacity_change: float = 0.0
    survey_share: list = field(default_factory=lambda: [[1.0]])
    bycatch_share: list = field(default_factory=lambda: [[1.0]])

    def __post_init__(self):
        alive = np.r_[1, np.cumprod(self.survival[:-1])]
        self.breeding = np.r_[0, self.maturity[:-1]]
        self.birth_at_capacity = 1 / (alive @ self.breeding)
        self.non_calves = np.array(self.capacity) * (1 - 1 / alive.sum())
        starts = []
        for status, non_calves in zip(self.initial_status, self.non_calves, strict=True):
            leslie = np.diag(self.survival[:-1], -1)
            leslie[0, :-1] = self.birth_rate(status) * self.breeding[1:] * self.survival[:-1]
            roots, vectors = np.linalg.eig(leslie)
            ages = np.abs(vectors[:, roots.real.argmax()])
            starts.append(ages / ages[1:].sum() * status * non_calves)
        self.start = np.array(starts)

    def birth_rate(self, density):
        gain = self.max_birth_rate - self.birth_at_capacity
        return np.maximum(self.birth_at_capacity + gain * (1 - density**self.z), 0)

    def pbr(self, numbers, rng):
        present = sum(
            rng.multinomial(total, [*shares, 0])[:-1]
            for total, shares in zip(numbers.sum(axis=1), self.survey_share, strict=True)
        )
        spread = np.sqrt(np.log(1 + (self.cv_bias * self.survey_cv) ** 2))
        estimates = self.survey_bias * present * rng.lognormal(0, spread, len(present))
        least = estimates * np.exp(-0.842 * np.sqrt(np.log(1 + self.survey_cv**2)))
        return least * 0.02 * self.recovery_factor

    def disperse(self, numbers, rng):
        stocks = len(numbers)
        moves = np.full((stocks, stocks), self.dispersal / max(stocks - 1, 1))
        np.fill_diagonal(moves, 1 - self.dispersal)
        return sum(rng.multinomial(numbers[i], moves[i]).T for i in range(stocks))

    def bycatch(self, numbers, limits, rng):
        caught = np.zeros_like(numbers)
        for limit, shares in zip(limits, np.transpose(self.bycatch_share), strict=True):
            total = self.bycatch_bias * max(rng.normal(limit, limit * self.bycatch_cv), 0)
            weights = numbers * self.vulnerability * shares[:, None]
            if weights.any():
                split = rng.multinomial(
                    int(total + rng.random()), (weights / weights.sum()).ravel()
                )
                caught += split.reshape(numbers.shape)
        return np.minimum(caught, numbers)

    def replicate(self, rng):
        """Abundance and bycatch, by subpopulation and year."""
        numbers = np.diff((self.start.cumsum(axis=1) + rng.random()).astype(int), prepend=0)
        variance, memory = np.log(1 + self.birth_cv**2), self.autocorrelation
        deviation = -variance / 2
        rate = self.birth_rate(numbers[:, 1:].sum(axis=1) / self.non_calves) * np.exp(deviation)
        abundance, bycatch = [numbers.sum(axis=1)], []
        for year in range(self.years):
            if year % self.interval == 0:
                limits = self.pbr(numbers, rng)
            numbers = rng.binomial(numbers, self.survival)
            if rng.random() < self.catastrophe:
                numbers = rng.binomial(numbers, 0.5)
            numbers = self.disperse(numbers, rng)
            caught = self.bycatch(numbers, limits, rng)
            spared = 1 - caught[:, 0] / np.maximum(numbers[:, 0], 1)
            numbers = numbers - caught
            if self.calf_abandonment:
                orphans = spared * rate * (caught @ self.breeding) + rng.random(len(numbers))
                numbers[:, 0] = np.maximum(numbers[:, 0] - orphans.astype(int), 0)
            numbers = np.roll(numbers, 1, axis=1)
            shock = rng.normal(0, np.sqrt(variance * (1 - memory**2)))
            deviation = -variance / 2 * (1 - memory) + memory * deviation + shock
            room = self.non_calves * (1 + self.capacity_change * (year + 1) / self.years)
            rate = self.birth_rate(numbers[:, 1:].sum(axis=1) / room) * np.exp(deviation)
            rate = np.minimum(rate, 0.5)
            numbers[:, 0] = rng.binomial(np.rint(numbers @ self.breeding).astype(int), rate)
            abundance.append(numbers.sum(axis=1))
            bycatch.append(caught.sum(axis=1))
        return np.transpose(abundance), np.transpose(bycatch)

    def study(self):
        """The same model, as a study."""
        risks = np.atleast_1d(self.vulnerability).tolist()
        return {
            "years": self.years,
            "population": {
                "carrying_capacity": self.capacity,
                "initial_status": self.initial_status,
                "history_years": 0,
                "max_birth_rate": self.max_birth_rate,
                "density_shape": self.z,
                "dispersal": self.dispersal,
            },
            "survey": {
                "interval": self.interval,
                "cv": self.survey_cv,
                "bias": self.survey_bias,
                "cv_bias": self.cv_bias,
            },
            "bycatch": {
                "bias": self.bycatch_bias,
                "cv": self.bycatch_cv,
                "calf_abandonment": self.calf_abandonment,
                "vulnerability": risks,
            },
            "environment": {
                "birth_cv": self.birth_cv,
                "birth_autocorrelation": self.autocorrelation,
                "catastrophe_probability": self.catastrophe,
                "capacity_change": self.capacity_change,
            },
            "areas": {"survey_share": self.survey_share, "bycatch_share": self.bycatch_share},
            "procedure": [{"kind": "pbr", "recovery_factor": self.recovery_factor}],
        }


CASES = {
    "baseline": PlainModel(40, [100_000], [0.3], 0.53, cv_bias=2),
    "a handful of animals": PlainModel(40, [60], [0.5], 3.0, survey_cv=0.6, calf_abandonment=True),
    "everything at once": PlainModel(
        30,
        [5000, 800, 2000],
        [0.9, 0.4, 0.6],
        1.0,
        z=2.4,
        dispersal=0.02,
        vulnerability=np.r_[0.2, [3.0] * 4, [1.0] * 26],
        calf_abandonment=True,
        bycatch_bias=2.0,
        bycatch_cv=1.0,
        interval=4,
        survey_bias=1.3,
        birth_cv=0.4,
        autocorrelation=0.5,
        catastrophe=0.01,
        capacity_change=-0.4,
        survey_share=[[0.7, 0.2], [0.0, 1.0], [0.5, 0.5]],
        bycatch_share=[[0.3, 0.1], [0.0, 1.0], [1.0, 0.0]],
    ),
}
