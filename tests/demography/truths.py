"""Known mortality curves, and files of ages at death drawn from them."""

import numpy as np
import pandas as pd

from tests.demography import plain

AGES = np.arange(60.0)
PARAMETERS = {
    "siler": {"a1": 0.35, "b1": 0.9, "a2": 0.04, "a3": 0.002, "b3": 0.2},
    "heligman-pollard": {"A": 0.12, "B": 0.4, "C": 0.35, "D": 0.06, "E": 4.0, "F": 4.0}
    | {"D2": 0.015, "G": 0.002, "H": 1.2},
}
CURVES = {"siler": plain.siler_mortality, "heligman-pollard": plain.heligman_pollard_mortality}
REPRODUCTION = {"maturity_age": 7, "birth_interval": 2.2}


def true_mortality(model):
    """Natural and bycatch mortality at `AGES`."""
    natural, bycatch = CURVES[model](AGES, *PARAMETERS[model].values())
    return np.minimum(natural, 1 - bycatch), bycatch


def true_growth(mortality):
    """λ with the reproduction of `REPRODUCTION`."""
    return plain.dominant_eigenvalue(plain.leslie_matrix(1 - mortality, (AGES >= 8) / 4.4))


def save_carcasses(path, model, count, seed, trend=0.0):
    """Write counts by age, with signs of bycatch for Heligman-Pollard, and return the table."""
    random = np.random.default_rng(seed)
    deaths, bycaught = plain.draw_carcasses(*true_mortality(model), count, random, trend)
    table = pd.DataFrame({"age": range(len(deaths)), "deaths": deaths})
    if model != "siler":
        table["bycatch"] = bycaught
    table.to_csv(path, index=False)
    return table
