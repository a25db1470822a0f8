"""Reading an assessment file and its tables."""

import pytest

from mse.assessment import is_assessment, sampling
from mse.assessment.problem import Problem, load_problem
from mse.errors import InputError
from tests.assessment import plain
from tests.assessment.examples import CASES, FLAT_SURVIVAL, changed, coda

EFFORT = "year,effort,observed_effort,observed_bycatch\n"
TWO = 'subpopulations = ["north", "south"]'


@pytest.fixture
def load(tmp_path):
    def load(model="first_year = 2000", priors="", **tables):
        for name, text in tables.items():
            (tmp_path / f"{name}.csv").write_text(text)
        data = "".join(f'{name} = "{name}.csv"\n' for name in tables)
        priors += "".join(f"\n{key} = [0, 1]" for key in FLAT_SURVIVAL if key not in priors)
        (tmp_path / "a.toml").write_text(f"[model]\n{model}\n[data]\n{data}[priors]\n{priors}\n")
        return load_problem(tmp_path / "a.toml")

    return load


def test_the_bundled_data_have_the_papers_totals_and_timing():
    data = coda(1).data
    assert data["pregnancy"][["examined", "pregnant"]].sum().tolist() == [129, 32]
    assert data["pregnancy"].set_index("year").loc[1991, "examined"] == 3  # season 1990/1991
    assert [data[f"{kind}_deaths"]["deaths"].sum() for kind in ("natural", "bycatch")] == [7, 75]
    assert coda(1).years == range(1990, 2008) and not coda(1).assumptions


def test_a_stored_problem_is_the_same_problem():
    assert Problem.from_json(coda(3).to_json()).fingerprint == coda(3).fingerprint
    assert changed(coda(3), seed=2).fingerprint != coda(3).fingerprint


@pytest.mark.parametrize("absent", ["abundance", "maturity", "pregnancy", "natural_deaths", "all"])
def test_any_data_set_may_be_absent(absent):
    gone = dict.fromkeys(coda(2).data if absent == "all" else [absent])
    short = {"draws": 100, "thin": 1, "warmup": 200, "chains": 2, "max_doublings": 0}
    problem = changed(coda(2), data=gone, sampler=short)
    tables = sampling.sample(problem, sampling.start_chains(problem))
    assert tables["posterior"].notna().all(axis=None)
    assert (tables["posterior"]["log_likelihood"] == 0).all() == (absent == "all")


def test_a_study_is_told_from_an_assessment(tmp_path):
    assert is_assessment({"data": {}}) and not is_assessment({"procedure": [], "seed": 1})
    (tmp_path / "study.toml").write_text('[[procedure]]\nkind = "pbr"\n')
    with pytest.raises(InputError, match=r"is a study.*mse run"):
        load_problem(tmp_path / "study.toml")


def test_a_year_of_unknown_bycatch_stops_the_fit_and_each_cure_works(load):
    surveys = "year,estimate,cv\n2001,900,0.2\n2004,900,0.2\n2006,900,0.2\n"
    tables = {"abundance": surveys, "bycatch": "year,bycatch\n2003,5\n2004,6\n"}
    with pytest.raises(
        InputError, match=r"no bycatch for 3 years from 2001.*0 only if.*2003 and last_year = 2005"
    ):
        load("", **tables)
    with pytest.raises(InputError, match=r"no bycatch for 2 years from 2001.*first_year = 2003"):
        load("last_year = 2005", **tables)
    with pytest.raises(InputError, match=r"no bycatch for 2005, .*last_year = 2005"):
        load("first_year = 2003", **tables)
    shortened = load("first_year = 2003\nlast_year = 2005", **tables)
    assert shortened.data["abundance"]["year"].tolist() == [2004]
    assert "abundance outside the model's years, 2003 to 2005" in shortened.assumptions[0]
    zeros = "year,bycatch\n2001,0\n2002,0\n2003,5\n2004,6\n2005,0\n"
    whole = load("", abundance=surveys, bycatch=zeros)
    assert whole.years == range(2001, 2007) and whole.name == "a" and not whole.assumptions
    assert "no bycatch is given" in load("", abundance=surveys).assumptions[0]


def test_a_subpopulation_needs_bycatch_or_effort_of_its_own(load):
    north = "year,area,bycatch\n2000,north,5\n"
    with pytest.raises(InputError, match="no bycatch in south for 2000"):
        load(TWO, bycatch=north)
    effort = "area," + EFFORT + "south,2000,900,50,2\n"
    assert not load(TWO, bycatch=north, effort=effort).assumptions


def test_an_observed_rate_is_as_good_as_a_count(load):
    count = load(effort=EFFORT + "2000,900,50,2\n2001,800,,\n")
    rate = load(effort="year,effort,observed effort,rate\n2001,800,0,\n2000,900,50,0.04\n")
    assert count.fingerprint == rate.fingerprint


def test_priors_mean_what_they_say(load):
    priors = """
        survival_calf = { distribution = "beta", mean = 0.8, sd = 0.05, lower = 0.5 }
        capacity_females = { distribution = "lognormal", median = 900, cv = 0.5 }
        "capacity_females[south]" = 70
    """
    stated = {each.name: each.prior for each in load(f"first_year = 1\n{TWO}", priors).parameters}
    calf, north = (plain.prior_law(stated[n]) for n in ("survival_calf", "capacity_females[north]"))
    assert (calf.mean(), calf.std(), calf.support()[0]) == pytest.approx((0.8, 0.05, 0.5))
    assert (north.median(), north.std() / north.mean()) == pytest.approx((900, 0.5))
    assert str(stated["capacity_females[south]"]) == "fixed at 70"


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (
            {"pregnancy": "year,examined,pregnant\n2001,4,5\n"},
            r"pregnancy.csv.*2.*5 pregnant.*4 ex",
        ),
        ({"maturity": "age,examined,mature\n3,4,5\n"}, "5 mature is more than the 4"),
        ({"maturity": "age,examined,mature,immature\n3,4,1,2\n"}, "add up to 3"),
        ({"pregnancy": "yes,no\n1,2\n3,4\n"}, "no column 'year'"),
        ({"maturity": "age,mature\n3,4\n"}, "'examined' or 'immature'"),
        ({"maturity": "age,mature,immature\n31,4,0\n"}, "age 31 is past the maximum age, 30"),
        ({"natural_deaths": "age,deaths\n2,1\n45,1\n"}, "age 45 is past"),
        ({"natural_deaths": "age,deaths\n2,-1\n"}, "-1"),
        ({"natural_deaths": "age,deaths\n2,1\n2,3\n"}, "second row for age 2"),
        ({"natural_deaths": "age,deaths,sex\n2,1,F\n3,3,M\n"}, "follows females"),
        ({"natural_deaths": "year,age,deaths\n2001/2002,2,1\n"}, "calendar year"),
        ({"abundance": "year,estimate,cv\n2001,0,0.2\n"}, "above 0"),
        ({"abundance": "year,estimate,cv\n2400,9,0.2\n"}, "2400 is still to come"),
        ({"abundance": "year,area,estimate,cv\n2001,a,9,0.2\n2001,b,9,0.2\n"}, "both 'a' and 'b'"),
        ({"model": TWO, "abundance": "year,estimate,cv\n2001,9,0.2\n"}, "add an 'area' column"),
        ({"model": TWO, "pregnancy": "area,yes,no\nnoth,1,2\n"}, "Did you mean 'north'"),
        (
            {"bycatch": "year,bycatch\n2000,5\n", "abundance": "year,estimate,cv\n2003,90,0.2\n"},
            "no bycatch for 2 years from 2001 to 2002",
        ),
        ({"effort": EFFORT + "2000,10,20,1\n"}, "more than the total effort"),
        ({"effort": EFFORT + "2000,10,0,1\n"}, "no effort observed"),
        ({"effort": EFFORT + "2000,10,5,\n"}, "Write 0"),
        ({"effort": EFFORT + "2000,10,5,1\n2002,10,5,1\n"}, "no effort of .* for 2001"),
        ({"effort": EFFORT + "2001,10,5,1\n"}, "no effort of .* for 2000.*first_year = 2001"),
        ({"effort": EFFORT + "2000,0,0,\n"}, "is 0 in every year"),
        ({"priors": "capacity_females = 9\nrecent_abundance = 9"}, "follows from capacity_fem"),
        ({"model": "first_year = 1\nlast_year = 200\n[sampler]\ndraws = 20000"}, "lower draws"),
        ({"model": ""}, "set first_year"),
        ({"model": "max_age = 15"}, "old_age"),
        ({"model": "survivel = 1"}, "Did you mean 'survival'"),
        ({"model": "vulnerability = [1, 2]"}, "need 31"),
        ({"model": "density_dependent = false\nstart_at_capacity = true"}, "needs density_dep"),
        ({"priors": "maturity_ag = 3"}, "Did you mean 'maturity_age'"),
        ({"priors": "siler_beta1 = 3"}, "no such parameter"),
        ({"priors": "max_birth_rate = [0, 0.8]"}, "cannot be above 0.5"),
        ({"priors": "maturity_age = [9, 3]"}, "lower limit, 9, is above"),
        ({"priors": 'maturity_age = "9"'}, "give a number"),
        ({"priors": "maturity_width = 0"}, "must be above 0"),
        ({"priors": "maturity_width = [0, inf]"}, "finite"),
        ({"priors": 'maturity_age = { distribution = "normal", mean = 9 }'}, "mean and sd"),
        ({"priors": 'survival_old = { distribution = "beta", mean = 0.9, sd = 0.5 }'}, "so large"),
    ],
)
def test_what_cannot_be_true_is_refused_with_its_cause(load, given, message):
    with pytest.raises(InputError, match=message):
        load(**given)


def test_a_carcass_of_unknown_age_is_left_out_and_counted(load):
    problem = load_problem(CASES / "135-unknown-ages" / "fit.toml")
    by_age = problem.data["bycatch_deaths"].groupby("age")["deaths"].sum()
    assert by_age.to_dict() == {0: 5, 1: 2, 2: 1, 3: 1, 4: 1, 5: 1, 7: 1, 9: 1, 12: 1}
    assert "left out 2 animals with no age" in " ".join(problem.notes)
    with pytest.raises(InputError, match="no deaths with an age"):
        load(natural_deaths="year,age\n2001,NA\n2001,\n2002,NA\n")
