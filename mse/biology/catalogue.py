"""What follows from each species' life history."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mse.biology import leslie
from mse.biology.density import SHAPE_RANGE, VitalRates, peak_productivity, vital_rates
from mse.biology.life_history import LifeHistory
from mse.biology.species import SPECIES
from mse.biology.species_file import load_species, padded, with_room_for
from mse.errors import InputError, placed
from mse.messages import File
from mse.numerics.arrays import Floats
from mse.numerics.roots import row_roots

if TYPE_CHECKING:
    import pandas as pd


def _held_at(
    rates: VitalRates, risk: Floats, shape: float, non_calves: Floats
) -> tuple[Floats, Floats]:
    """The status and bycatch rate at which non-calves stay at a share of their number at K.

    Both are NaN if killing every animal at `risk` would leave more.
    """
    survival, birth_rate = rates.at(1.0 - non_calves**shape)
    fecundity, plus = rates.breeding * birth_rate[:, None], rates.plus_group

    def spared(pressure: Floats) -> Floats:
        return 1.0 - np.minimum(pressure[:, None] * risk, 1.0)

    pressure = row_roots(
        lambda x, rows: (
            leslie.lotka_sum(survival[rows] * spared(x), fecundity[rows], 1.0, plus_group=plus) - 1
        ),
        -1e-9,
        1.0 / risk[risk > 0].min(initial=1.0),
        len(non_calves),
    )
    left = survival * spared(pressure)
    ages = leslie.stable_ages(left, 1.0, plus_group=plus)
    status = non_calves * (1.0 - rates.ages_at_capacity[0, 0]) / (1.0 - ages[:, 0])
    return status, (ages * (survival - left)).sum(axis=1)


def _bycatch_rates(life: LifeHistory, shape: float, mnpl: float) -> tuple[float, float]:
    """The shares of the census that hold a population at `mnpl`, and that it can bear at most."""
    risks = life.vulnerability or (1.0,)
    life = with_room_for(life, risks)
    if len(risks) > len(life.survival):
        raise InputError(
            f"vulnerability: has {len(risks)} ages, but survival has {len(life.survival)}"
        )
    risk = np.array(padded(risks, len(life.survival)))
    # The steps are even in numbers and in the relief from crowding, whatever the shape.
    steps = np.linspace(0.0, 1.0, 501)
    status, rate = _held_at(vital_rates(life), risk, shape, np.union1d(steps, steps ** (1 / shape)))
    # With a steep z, calves can lift status above 1, so that it falls again near K.
    held = ~np.isnan(status) & (np.arange(len(status)) <= np.nan_to_num(status).argmax())
    at_mnpl = np.interp(mnpl, status[held], rate[held], left=np.nan) if held.any() else np.nan
    return float(at_mnpl), float(rate.max())


def species(*names: str | os.PathLike[str], density_shape: float = 1.0) -> pd.DataFrame:
    """A row for each built-in species, or for each name or species file given.

    `generation_time` is the mean age of mothers at K. A bycatch rate is the animals caught in a
    year over all animals at its opening census, with the species' own vulnerability if it has
    one. `bycatch_rate_at_mnpl` holds the population at its MNPL, and any more than
    `max_bycatch_rate` leads to extinction. A rate is NaN if too few animals are at risk for that.

    Args:
        names: Built-in species, or paths to species files.
        density_shape: The z for which MNPL is worked out.
    """
    import pandas as pd

    if not SHAPE_RANGE[0] <= density_shape <= SHAPE_RANGE[1]:
        raise InputError(
            f"density_shape: should be from {SHAPE_RANGE[0]:g} to {SHAPE_RANGE[1]:g}, not "
            f"{density_shape:g}"
        )
    rows = []
    for name in names or SPECIES:
        life = load_species(name if isinstance(name, str) else Path(name))
        with placed(File(str(name))):
            rates = vital_rates(life)
            mnpl = peak_productivity(rates, np.array([density_shape]))[0][0]
            at_mnpl, largest = _bycatch_rates(life, density_shape, mnpl)
        fecundity = rates.breeding * rates.birth_rate
        rows.append(
            {
                "species": life.name,
                "max_growth_rate": life.max_growth_rate,
                "generation_time": leslie.generation_time(
                    rates.survival, fecundity, 1.0, plus_group=life.plus_group
                )[0],
                "mnpl": mnpl,
                "bycatch_rate_at_mnpl": at_mnpl,
                "max_bycatch_rate": largest,
                "birth_rate_at_capacity": rates.birth_rate[0],
                "max_birth_rate": (rates.birth_rate + rates.birth_gain)[0],
                "birth_rate_cap": life.birth_rate_cap,
                "source": life.source,
            }
        )
    return pd.DataFrame(rows)
