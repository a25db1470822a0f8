"""A batch of replicates of the true population, as the closed loop drives it."""

from __future__ import annotations

import numpy as np

from mse.numerics.arrays import Floats, Replicates, aligned_zeros
from mse.numerics.binomial import scratch_for
from mse.numerics.streams import one_uniform_each, stream_keys
from mse.operating.model import OperatingModel
from mse.operating.state import Biology, Environment, Fishery, Further, State, Streams, YearWork
from mse.operating.year import advance, feel_density


class Population:
    """The replicates `replicates` of `model`, starting in year 0.

    Unless it is `fished`, it has no bycatch of any kind.
    """

    def __init__(
        self, model: OperatingModel, seed: int, replicates: Replicates, *, fished: bool = True
    ) -> None:
        self._model, self._size = model, len(replicates)
        count, lanes, rates, stocks = self._size, self._lanes, model.rates, model.subpopulations
        self.year = 0
        self._streams = Streams(*(stream_keys(seed, name, replicates) for name in Streams._fields))
        self._biology = Biology(
            survival=lanes(rates.survival),
            survival_gain=lanes(rates.survival_gain),
            breeding=lanes(rates.breeding),
            birth_rate=lanes(rates.birth_rate),
            birth_gain=lanes(rates.birth_gain),
            density_shape=lanes(model.density_shape),
            non_calves_at_capacity=lanes(model.capacity_counting("non-calves")),
            dispersal=lanes(model.dispersal),
            birth_rate_cap=float(model.birth_rate_cap),
            plus_group=rates.plus_group,
            sexes=model.sexes,
        )
        self._environment = Environment(
            capacity_slope=lanes(model.capacity_slope),
            birth_variance=lanes(np.log1p(model["environment.birth_cv"] ** 2)),
            birth_autocorrelation=lanes(model["environment.birth_autocorrelation"]),
            catastrophe_probability=lanes(model["environment.catastrophe_probability"]),
            catastrophe_mortality=lanes(model["environment.catastrophe_mortality"]),
        )
        vulnerability = lanes(np.repeat(model.vulnerability[:, None], model.sexes, axis=1))
        if model.sexes == 2:
            vulnerability[0] *= model["bycatch.female_vulnerability"]
        self._fishery = Fishery(
            vulnerability=vulnerability,
            share=np.ascontiguousarray(np.repeat(model.bycatch_share, model.sexes, axis=0), float),
            bias=lanes(model["bycatch.bias"]),
            cv=lanes(model["bycatch.cv"]),
            calf_abandonment=model["bycatch.calf_abandonment"],
        )
        self._unmanaged = fished and bool(
            model["bycatch.unmanaged"].any() or model["bycatch.unmanaged_rate"].any()
        )
        self._further = self._further_processes(fished)
        numbers = _whole_animals(lanes(model.numbers), one_uniform_each(seed, "start", replicates))
        numbers = numbers.reshape(stocks * model.sexes, -1, count)
        self.state = State(
            numbers=numbers,
            relief=aligned_zeros(stocks, count),
            birth_rate=aligned_zeros(stocks, count),
            birth_deviation=-0.5 * self._environment.birth_variance,  # Eq 40
            abundance=aligned_zeros(stocks, model.years + 1, count),
            bycatch=aligned_zeros(stocks, model.years, count),
        )
        self._work = YearWork(
            moved=aligned_zeros(*numbers.shape),
            weight_left=aligned_zeros(*numbers.shape),
            left=aligned_zeros(count),
            chance=aligned_zeros(count),
            drawn=aligned_zeros(count),
            sampler=scratch_for(count),
        )
        self._limits = aligned_zeros(model.areas, count)
        feel_density(self.state, self._biology, self._environment, self._further, 0)
        self.state.abundance[:, 0] += self._calves()
        self.counted[:, 0] = self.count(model["population.status_counts"])

    def _lanes(self, values: Floats) -> Floats:
        """A copy with a column for each replicate."""
        copy = aligned_zeros(*values.shape[1:], self._size)
        copy[:] = np.moveaxis(values, 0, -1)
        return copy

    def _further_processes(self, fished: bool) -> Further:
        model, lanes = self._model, self._lanes
        counts = model["population.status_counts"]
        lognormal = fished and model["bycatch.error"] == "lognormal"
        first = fished and model["bycatch.timing"] == "before-survival"
        estimated = fished and model["bycatch.reported"] == "estimate"
        # A record that nothing will read has no rows.
        counted_rows = 0 if counts == "all" else model.subpopulations
        taken_rows = model.areas if estimated else 0
        return Further(
            mortality_changes=bool(model["environment.mortality_change"].any()),
            mortality_slope=lanes(model["environment.mortality_change"] / model.years),
            allee_status=lanes(model["population.allee_status"]),
            unmanaged=lanes(model["bycatch.unmanaged"]),
            unmanaged_rate=lanes(model["bycatch.unmanaged_rate"]),
            lognormal_bycatch=lognormal,
            bycatch_first=first,
            counted_share=lanes(model.rates.counted(counts)),
            counted=aligned_zeros(counted_rows, model.years + 1, self._size),
            taken=aligned_zeros(taken_rows, model.years, self._size),
        )

    def _calves(self) -> Floats:
        calves = self.state.numbers[:, 0].reshape(-1, self._model.sexes, self._size)
        return np.asarray(calves.sum(axis=1))

    def count(self, what: str) -> Floats:
        """Today's animals, non-calves or mature animals, by subpopulation and replicate."""
        everyone = self.state.abundance[:, self.year]
        if what != "mature":
            return everyone if what == "all" else everyone - self._calves()
        mature = self.state.numbers * self._biology.breeding
        return np.asarray(mature.reshape(len(everyone), -1, self._size).sum(axis=1))

    @property
    def counted(self) -> Floats:
        """The record of the animals that status counts: subpopulation, year, replicate."""
        further = self._further
        return further.counted if further.counted.size else self.state.abundance

    def exposed(self, year: int) -> Floats:
        """The animals in each area's fishery at a year's census, by area and replicate."""
        shares = self._model.bycatch_share[:, :, None]
        return np.asarray((shares * self.state.abundance[:, year, None]).sum(axis=0))

    def taken(self, area: int, year: int) -> Floats:
        """An area's real bycatch. It is recorded only where procedures are told estimates."""
        return np.asarray(self._further.taken[area, year])

    def advance(self, until: int, limits: Floats) -> None:
        """Live to the year `until`, under yearly `limits` (area × replicate)."""
        if not self.year <= until < self.state.abundance.shape[1]:
            raise ValueError(f"cannot go from year {self.year} to year {until}")
        self._limits[:] = limits
        advance(
            self.state,
            self._limits,
            self._unmanaged or bool(self._limits.any()),
            self._biology,
            self._environment,
            self._fishery,
            self._further,
            self._streams,
            self.year,
            until,
            self._work,
        )
        self.year = until


def _whole_animals(expected: Floats, offset: Floats) -> Floats:
    """Round the running total over ages at random: each age keeps its mean, and so does the sum."""
    totals = np.floor(np.round(np.cumsum(expected, axis=1), 5) + offset)
    numbers = aligned_zeros(*expected.shape)
    numbers[:] = np.diff(totals, axis=1, prepend=0.0)
    return numbers
