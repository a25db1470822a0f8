"""Winship & Hammond's operating model as plain NumPy, one replicate at a time.

It shares no code with the package, and it draws from NumPy's own generator.
"""

from dataclasses import dataclass, field, replace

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
    further: dict = field(default_factory=dict)  # the later processes, by their dotted keys
    phase_out: dict | None = None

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
        rate = np.maximum(self.birth_at_capacity + gain * (1 - density**self.z), 0)
        allee = self.further.get("population.allee_status")
        return rate * (1 + allee) * density / (density + allee) if allee else rate

    def pbr(self, numbers, year, rng):
        get = self.further.get
        calves_too = get("survey.counts") != "non-calves"
        totals = numbers[:, :, 0 if calves_too else 1 :].sum(axis=(1, 2))
        present = sum(
            rng.multinomial(total, [*shares, 0])[:-1]
            for total, shares in zip(totals, self.survey_share, strict=True)
        )
        full = (self.capacity if calves_too else self.non_calves) @ np.array(self.survey_share)
        seen = full * (present / full) ** get("survey.exponent", 1)
        cv, true_cv = self.survey_cv, self.cv_bias * self.survey_cv
        if get("survey.error") == "iwc":
            theta2 = cv**2 / 0.04
            alpha2, beta2 = 0.02 * theta2 + 0.1, 0.012 * theta2 + 0.013
            mean = seen / (full * beta2)
            sightings = np.where(mean < 70, rng.poisson(mean), mean)
            n = max(5, round(2.9 / (alpha2 + beta2) - 1))
            expected = np.log(1 + theta2 * (0.02 + 0.012 / (np.maximum(sightings, 1) * beta2)))
            cv = np.sqrt(np.exp(expected * rng.chisquare(n, len(seen)) / n) - 1)
            seen, true_cv = full * beta2 * sightings, np.sqrt(alpha2)
        bias = self.survey_bias * (1 + get("survey.bias_change", 0) * year / self.years)
        estimates = bias * seen * rng.lognormal(0, np.sqrt(np.log(1 + true_cv**2)), len(seen))
        if get("survey.centre") == "mean":
            estimates /= np.sqrt(1 + true_cv**2)
        least = estimates * np.exp(-0.842 * np.sqrt(np.log(1 + cv**2)))
        return least * 0.02 * self.recovery_factor

    def disperse(self, numbers, rng):
        stocks = len(numbers)
        moves = np.full((stocks, stocks), self.dispersal / max(stocks - 1, 1))
        np.fill_diagonal(moves, 1 - self.dispersal)
        return sum(np.moveaxis(rng.multinomial(numbers[i], moves[i]), -1, 0) for i in range(stocks))

    def fish(self, numbers, limits, census, birth_rate, rng):
        """The numbers that are left, and each subpopulation's bycatch."""
        get, caught, cv = self.further.get, np.zeros_like(numbers), self.bycatch_cv
        females = get("bycatch.female_vulnerability")
        by_sex = np.array([[1.0]] if females is None else [[females], [1.0]])
        for limit, shares in zip(limits, np.transpose(self.bycatch_share), strict=True):
            mean = self.bycatch_bias * limit + get("bycatch.unmanaged", 0)
            mean += get("bycatch.unmanaged_rate", 0) * (census @ shares)
            if get("bycatch.error") == "lognormal":
                total = mean * rng.lognormal(0, np.sqrt(np.log(1 + cv**2))) / np.sqrt(1 + cv**2)
            else:
                total = max(rng.normal(mean, mean * cv), 0)
            weights = numbers * self.vulnerability * by_sex * shares[:, None, None]
            if weights.any():
                split = rng.multinomial(
                    int(total + rng.random()), (weights / weights.sum()).ravel()
                )
                caught += split.reshape(numbers.shape)
        caught = np.minimum(caught, numbers)
        spared = 1 - caught[..., 0] / np.maximum(numbers[..., 0], 1)
        numbers = numbers - caught
        if self.calf_abandonment:
            orphans = spared * (birth_rate * (caught[:, 0] @ self.breeding))[:, None]
            orphans = (orphans + rng.random(orphans.shape)).astype(int)
            numbers[..., 0] = np.maximum(numbers[..., 0] - orphans, 0)
        return numbers, caught.sum(axis=(1, 2))

    def replicate(self, rng):
        """Abundance and bycatch, by subpopulation and year."""
        get, stocks = self.further.get, len(self.start)
        sexes = 1 if get("bycatch.female_vulnerability") is None else 2
        running = np.tile(self.start / sexes, sexes).cumsum(axis=1) + rng.random()
        numbers = np.diff(running.astype(int), prepend=0).reshape(stocks, sexes, -1)
        variance, memory = np.log(1 + self.birth_cv**2), self.autocorrelation
        deviation = -variance / 2
        rate = self.birth_rate(numbers[..., 1:].sum(axis=(1, 2)) / self.non_calves)
        rate = rate * np.exp(deviation)
        abundance, bycatch = [numbers.sum(axis=(1, 2))], []
        first = get("bycatch.timing") == "before-survival"
        for year in range(self.years):
            if year % self.interval == 0:
                limits = full_limits = self.pbr(numbers, year, rng)
            if self.phase_out and (overdue := year % self.interval - self.phase_out["after"]) > 0:
                limits = full_limits * max(0, 1 - self.phase_out["step"] * overdue)
            if first:
                numbers, caught = self.fish(numbers, limits, abundance[-1], rate, rng)
            power = 1 + get("environment.mortality_change", 0) * year / self.years
            numbers = rng.binomial(numbers, self.survival**power)
            if rng.random() < self.catastrophe:
                numbers = rng.binomial(numbers, 0.5)
            if self.dispersal:
                numbers = self.disperse(numbers, rng)
            if not first:
                numbers, caught = self.fish(numbers, limits, abundance[-1], rate, rng)
            numbers = np.roll(numbers, 1, axis=2)
            shock = rng.normal(0, np.sqrt(variance * (1 - memory**2)))
            deviation = -variance / 2 * (1 - memory) + memory * deviation + shock
            room = self.non_calves * (1 + self.capacity_change * (year + 1) / self.years)
            rate = self.birth_rate(numbers[..., 1:].sum(axis=(1, 2)) / room) * np.exp(deviation)
            rate = np.minimum(rate, 0.5)
            calves = rng.binomial(np.rint(sexes * numbers[:, 0] @ self.breeding).astype(int), rate)
            numbers[..., 0] = rng.multinomial(calves, [1 / sexes] * sexes)
            abundance.append(numbers.sum(axis=(1, 2)))
            bycatch.append(caught)
        return np.transpose(abundance), np.transpose(bycatch)

    def replicates(self, count, seed):
        """The same for many, along a first axis."""
        rng = np.random.default_rng(seed)
        return map(np.array, zip(*(self.replicate(rng) for _ in range(count)), strict=True))

    def study(self):
        """The same model, as a study."""
        risks = np.atleast_1d(self.vulnerability).tolist()
        rule = {"kind": "pbr", "recovery_factor": self.recovery_factor}
        keys = {
            "years": self.years,
            "population": {
                "carrying_capacity": self.capacity,
                "initial_status": self.initial_status,
                "history_years": 0,
                "max_birth_rate": self.max_birth_rate,
                "density_shape": self.z,
                "dispersal": [self.dispersal] * len(self.capacity),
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
            "procedure": [rule | ({"phase_out": self.phase_out} if self.phase_out else {})],
        }
        for key, value in self.further.items():
            table, name = key.split(".")
            keys[table][name] = value
        return keys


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
LATER_PROCESSES = {
    "survey.centre": "mean",
    "survey.bias_change": 1.0,
    "survey.exponent": 0.5,
    "survey.counts": "non-calves",
    "survey.error": "iwc",
    "bycatch.unmanaged": 3.0,
    "bycatch.unmanaged_rate": 0.004,
    "bycatch.error": "lognormal",
    "bycatch.timing": "before-survival",
    "bycatch.female_vulnerability": 3.0,
    "environment.mortality_change": 0.5,
    "population.allee_status": 0.1,
}
CASES["every later process at once"] = replace(
    CASES["everything at once"],
    interval=7,
    phase_out={"after": 3, "step": 0.4},
    further=LATER_PROCESSES,
)
