"""What the analyses write, a study reads."""

import functools
import re

import pytest

import mse
from mse.demography import compensation, mortality, risk, simulate_strandings
from mse.errors import InputError

PROCEDURE = '[[procedure]]\nkind = "pbr"\nrecovery_factor = 0.5\n'
STUDY = '[population]\nspecies = "out/species.toml"\n' + PROCEDURE


def test_a_fitted_species_is_written_only_if_a_study_takes_it(write, tmp_path):
    carcasses = simulate_strandings(bycatch_rate=0.02)
    fit = functools.partial(mortality, carcasses, model="hp", maturity_age=9, resamples=0)
    too_fast = fit(max_growth_rate=0.12)
    assert too_fast.species is None
    most = float(re.search(r"--max-growth-rate below ([\d.]+),", too_fast.species_warnings[0])[1])
    fit(max_growth_rate=most - 1e-4).save(tmp_path / "out", figures=False)
    mse.load_study(write("study.toml", STUDY))
    more = f"[population]\nmax_growth_rate = {most + 1e-4}\n"
    with pytest.raises(InputError, match="birth_rate_cap"):
        mse.load_study(write("study.toml", STUDY.replace("[population]\n", more)))


def test_a_study_takes_compensation_in_survival_alone(write, tmp_path):
    result = compensation(density_dependent="adult_hazard")
    result.save(tmp_path / "out", figures=False)
    mse.load_study(write("study.toml", STUDY))
    less = f"[population]\nmax_growth_rate = {result.species.max_growth_rate - 1e-4}\n"
    with pytest.raises(InputError, match="max_growth_rate"):
        mse.load_study(write("study.toml", STUDY.replace("[population]\n", less)))


def test_a_study_takes_draws_of_growth_once_the_impossible_ones_are_cut(write, tmp_path):
    risk("dusky-dolphin", draws=1000).save(tmp_path / "out", figures=False)
    text = (
        '[uncertain."population.max_growth_rate"]\ndistribution = "samples"\n'
        'file = "out/growth.csv"\ncolumn = "max_growth_rate"\n'
    )
    mse.load_study(write("study.toml", PROCEDURE + text + "min = 0.005\nmax = 0.06\n"))
    with pytest.raises(InputError, match="max_growth_rate"):
        mse.load_study(write("study.toml", PROCEDURE + text))
