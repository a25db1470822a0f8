"""What the analyses write, a study reads."""

import pytest

import mse
from mse.demography import compensation, mortality, risk, simulate_strandings
from mse.errors import InputError

PROCEDURE = '[[procedure]]\nkind = "pbr"\nrecovery_factor = 0.5\n'
STUDY = '[population]\nspecies = "out/species.toml"\n' + PROCEDURE


@pytest.mark.parametrize(("growth", "refused"), [(0.04, False), (0.12, True)])
def test_a_study_refuses_a_fitted_species_just_when_the_fit_says_so(
    write, tmp_path, growth, refused
):
    carcasses = simulate_strandings(bycatch_rate=0.02)
    fit = mortality(carcasses, model="hp", maturity_age=9, max_growth_rate=growth, resamples=0)
    fit.save(tmp_path / "out", figures=False)
    assert bool(fit.species_warnings) == refused
    if refused:
        with pytest.raises(InputError, match="birth_rate_cap"):
            mse.load_study(write("study.toml", STUDY))
    else:
        mse.load_study(write("study.toml", STUDY))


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
