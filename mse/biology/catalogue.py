"""What follows from each species' life history."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mse.biology import leslie
from mse.biology.density import SHAPE_RANGE, peak_productivity, vital_rates
from mse.biology.species import SPECIES
from mse.biology.species_file import load_species
from mse.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


def species(*names: str | os.PathLike[str], density_shape: float = 1.0) -> pd.DataFrame:
    """A row for each built-in species, or for each name or species file given.

    `generation_time` is the mean age of mothers at K. `max_bycatch_rate` is the share of animals
    whose yearly loss, at all ages alike, cancels growth when rare: any more leads to extinction.
    `bycatch_rate_at_mnpl` is the share that holds the population at its MNPL.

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
        try:
            rates = vital_rates(life)
        except ValueError as error:
            raise InputError(f"{name}: {error}") from None
        mnpl, bycatch_rate = peak_productivity(rates, np.array([density_shape]))
        fecundity = rates.breeding * rates.birth_rate
        rows.append(
            {
                "species": life.name,
                "max_growth_rate": life.max_growth_rate,
                "generation_time": leslie.generation_time(
                    rates.survival, fecundity, 1.0, plus_group=life.plus_group
                )[0],
                "mnpl": mnpl[0],
                "bycatch_rate_at_mnpl": bycatch_rate[0],
                "max_bycatch_rate": 1.0 - 1.0 / (1.0 + life.max_growth_rate),
                "birth_rate_at_capacity": rates.birth_rate[0],
                "max_birth_rate": (rates.birth_rate + rates.birth_gain)[0],
                "birth_rate_cap": life.birth_rate_cap,
                "source": life.source,
            }
        )
    return pd.DataFrame(rows)
