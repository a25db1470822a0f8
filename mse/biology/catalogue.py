"""What follows from each species' life history."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mse.biology import leslie
from mse.biology.density import vital_rates
from mse.biology.dynamics import SHAPE_RANGE, Dynamics
from mse.biology.life_history import LifeHistory
from mse.biology.species import SPECIES
from mse.biology.species_file import load_species, padded, with_room_for
from mse.errors import InputError, placed
from mse.messages import File
from mse.ranges import within

if TYPE_CHECKING:
    import pandas as pd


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
    density = np.union1d(steps, steps ** (1 / shape))
    dynamics = Dynamics(rates=vital_rates(life), shape=np.array([shape]))
    numbers, rate = dynamics.steady_under(risk, density, np.arange(len(density)))
    status = numbers.sum(axis=1)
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

    within("density_shape", density_shape, *SHAPE_RANGE)
    rows = []
    for name in names or SPECIES:
        life = load_species(name if isinstance(name, str) else Path(name))
        with placed(File(str(name))):
            rates = vital_rates(life)
            mnpl = Dynamics(rates=rates, shape=np.array([density_shape])).mnpl()[0]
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
