"""What the compiled model reads and writes.

Replicates run along the last axis of every array, so that each step is a loop of vector
instructions. Whole numbers of animals are held as floats, which are exact to 2^53.

A group is a subpopulation or, in a model of both sexes, one sex of it, the females first.
"""

from __future__ import annotations

from typing import NamedTuple

from mse.numerics.arrays import Floats
from mse.numerics.binomial import Scratch
from mse.numerics.streams import Keys

# The steps of a year, as they appear in the address of a random draw.
SURVIVAL, CATASTROPHE, LEAVING, ARRIVING, TOTAL, ROUNDING = range(6)
SHARING, ABANDONMENT, BIRTH_NOISE, BIRTHS, PRESENCE, ESTIMATE = range(6, 12)
SEX, SIGHTINGS, REPORTED_CV, OBSERVERS, BYCATCH_ESTIMATE = range(12, 17)


class Biology(NamedTuple):
    survival: Floats
    survival_gain: Floats
    breeding: Floats
    birth_rate: Floats
    birth_gain: Floats
    density_shape: Floats
    non_calves_at_capacity: Floats
    dispersal: Floats
    birth_rate_cap: float
    plus_group: bool
    sexes: int


class Environment(NamedTuple):
    capacity_slope: Floats
    birth_variance: Floats
    birth_autocorrelation: Floats
    catastrophe_probability: Floats
    catastrophe_mortality: Floats


class Fishery(NamedTuple):
    vulnerability: Floats  # sex, age, replicate
    share: Floats  # group, area
    bias: Floats
    cv: Floats
    calf_abandonment: bool


class Further(NamedTuple):
    """The processes beyond Winship & Hammond's, with their records."""

    mortality_changes: bool
    mortality_slope: Floats
    allee_status: Floats
    unmanaged: Floats
    unmanaged_rate: Floats
    lognormal_bycatch: bool
    bycatch_first: bool
    counted_share: Floats  # of each age, in status
    counted: Floats  # the record: subpopulation, year, replicate
    taken: Floats  # the record of bycatch: area, year, replicate


class Streams(NamedTuple):
    demography: Keys
    environment: Keys
    bycatch: Keys


class State(NamedTuple):
    numbers: Floats  # group, age, replicate
    relief: Floats  # 1 - (N / K)^z, by subpopulation
    birth_rate: Floats  # the rate that bore this year's calves, by subpopulation
    birth_deviation: Floats  # ε
    abundance: Floats  # the record: subpopulation, year, replicate
    bycatch: Floats  # likewise


class YearWork(NamedTuple):
    """Room for what a step holds in passing."""

    moved: Floats  # shaped like the numbers
    weight_left: Floats  # likewise
    left: Floats
    chance: Floats
    drawn: Floats
    sampler: Scratch
