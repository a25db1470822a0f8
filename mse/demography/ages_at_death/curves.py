"""Siler's and Heligman & Pollard's curves of mortality by age.

A fit moves through *coordinates*: mostly the logarithms of the parameters, along the last axis.
Senescence is placed by its level at the oldest age in the sample, which the data show far more
directly than its level at birth.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mse.biology.curves import logistic, siler_hazards
from mse.numerics.arrays import Floats

ABSENT = 1e-9  # the level of a part that is not there


@dataclass(frozen=True)
class MortalityCurve:
    """A mortality curve.

    Attributes:
        name: What users call it.
        ranges: For each parameter: its least value, the span that starting values come from, and
            its greatest value.
        parts: The parameters of each part of the curve. The first is the part's level.
        chances: The yearly chances of natural death and of bycatch, from parameters and ages.
        rise: The parameter that sets how fast senescence rises. Its coordinate is the rate itself.
        multiplies: Whether `rise` is a yearly factor, rather than a rate.
    """

    name: str
    ranges: dict[str, tuple[float, float, float, float]]
    parts: dict[str, tuple[str, ...]]
    chances: Callable[[dict[str, Floats], Floats], tuple[Floats, Floats]]
    rise: str
    multiplies: bool

    def box(self) -> Floats:
        """`ranges` in coordinates: a row for each of the four columns."""
        rows = [span if name == self.rise else np.log(span) for name, span in self.ranges.items()]
        return np.array(rows).T

    def parameters(self, coordinates: Floats, oldest: int) -> dict[str, Floats]:
        """The papers' parameters at `coordinates`."""
        given = dict(zip(self.ranges, np.moveaxis(coordinates, -1, 0), strict=True))
        values = {name: np.exp(value) for name, value in given.items()}
        level = self.parts["senescence"][0]
        values[level] = np.exp(given[level] - given[self.rise] * oldest)
        if not self.multiplies:
            values[self.rise] = given[self.rise]
        return values

    def mortality(self, coordinates: Floats, oldest: int, ages: Floats) -> tuple[Floats, Floats]:
        """The chances of natural death and of bycatch at `ages`, along the last axis."""
        values = self.parameters(coordinates, oldest)
        return self.chances({name: value[..., None] for name, value in values.items()}, ages)


def _siler(value: dict[str, Floats], ages: Floats) -> tuple[Floats, Floats]:
    """q(x) = 1 − l(x + 1) / l(x). It holds every cause of death, so none counts as bycatch."""
    hazard = siler_hazards(ages, 1.0, *(value[name] for name in ("a1", "b1", "a2", "a3", "b3")))
    return -np.expm1(-hazard), np.zeros_like(hazard)


def _heligman_pollard(value: dict[str, Floats], ages: Floats) -> tuple[Floats, Floats]:
    """q(x) = A^((x+B)^C) + [D2 + D exp(−E (ln x − ln F)²)] + G H^x / (1 + G H^x).

    The bracket is bycatch. Where the sum would pass 1, both causes shrink in proportion.
    """
    juvenile = np.exp(np.log(value["A"]) * (ages + value["B"]) ** value["C"])
    natural = juvenile + logistic(np.log(value["G"]) + np.log(value["H"]) * ages)
    distance = np.log(np.maximum(ages, 1e-9)) - np.log(value["F"])
    bycatch = value["D2"] + value["D"] * np.exp(-value["E"] * distance**2) * (ages > 0)
    total = np.maximum(natural + bycatch, 1.0)
    return natural / total, bycatch / total


SILER = MortalityCurve(
    name="siler",
    ranges={
        "a1": (ABSENT, 0.02, 2.0, 20.0),
        "b1": (0.01, 0.1, 3.0, 20.0),
        "a2": (ABSENT, 0.005, 0.2, 5.0),
        "a3": (ABSENT, 0.02, 3.0, 100.0),
        "b3": (0.0, 0.02, 0.5, 1.0),
    },
    parts={"juvenile mortality": ("a1", "b1"), "constant mortality": ("a2",)}
    | {"senescence": ("a3", "b3")},
    chances=_siler,
    rise="b3",
    multiplies=False,
)
HELIGMAN_POLLARD = MortalityCurve(
    name="heligman-pollard",
    ranges={
        "A": (ABSENT, 0.005, 0.3, 0.95),
        "B": (1e-4, 0.02, 1.5, 10.0),
        "C": (0.01, 0.05, 0.9, 1.0),
        "D": (ABSENT, 0.01, 0.2, 0.95),
        "E": (0.05, 0.3, 15.0, 50.0),
        "F": (0.5, 1.0, 25.0, 100.0),
        "D2": (ABSENT, 0.002, 0.1, 0.95),
        "G": (ABSENT, 0.02, 5.0, 1000.0),
        "H": (0.0, 0.02, 0.5, 1.0),
    },
    parts={
        "juvenile mortality": ("A", "B", "C"),
        "a peak of bycatch": ("D", "E", "F"),
        "bycatch at every age": ("D2",),
        "senescence": ("G", "H"),
    },
    chances=_heligman_pollard,
    rise="H",
    multiplies=True,
)
MODELS = {model.name: model for model in (SILER, HELIGMAN_POLLARD)}
