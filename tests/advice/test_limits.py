import datetime
import json

import pandas as pd
import pytest

import mse
from mse.advice.limit.calculation import limit
from mse.errors import InputError
from mse.files import bundled

ABUNDANCE = bundled.folder() / "data" / "coda-abundance.csv"
BYCATCH = bundled.folder() / "data" / "coda-bycatch.csv"
SURVEYS = pd.DataFrame(
    {"area": ["North", "South"], "year": [2006, 2002], "estimate": [5000, 900], "cv": [0.2, 0.3]}
)
HISTORY = pd.DataFrame(
    {"area": ["south", "south", "north"], "year": [2001, 2002, 2005], "bycatch": [30, 40, 50]}
)
ONE = {"estimate": 10000, "cv": 0}
THIS_YEAR = datetime.date.today().year


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """A real tuning's manifest, with values that make the sums easy."""
    folder, tune = tmp_path_factory.mktemp("results"), {"status": 0.7, "probability": 0.8}
    study = {"years": 5, "replicates": 200, "survey": {"cv": 0.0}}
    study["procedure"] = [{"kind": "pbr", "max_growth_rate": 0.12, "tune": tune}]
    mse.tune(study, out=folder, jobs=1, progress=False)
    manifest = mse.read_results(folder).manifest
    (real,) = manifest["procedures"]

    def procedure(name, own=(), note="", **found):
        notes = [{"text": [note], "place": [], "level": "warning"}] * bool(note)
        usual = {"value": 0.5, "lower": 0.4, "upper": 0.6, "outcome": "tuned", "notes": notes}
        return real | dict(own) | {"name": name, "tunings": [real["tunings"][0] | usual | found]}

    share = {"kind": "fixed-share", "code": "fixed-share", "parameters": {}}
    manifest["procedures"] = [
        procedure("seals"),
        procedure("capped", {"max_change": 0.2, "lag": 2}),
        procedure("edge", outcome="at-bound", note="Any value will do."),
        procedure("hopeless", value=None, outcome="unattainable", note="Even 0 fails."),
        procedure("failed", value=None, outcome=None),
        procedure("rule", share, parameter="share"),
    ]
    (folder / "manifest.json").write_text(json.dumps(manifest))
    return folder


@pytest.mark.parametrize(("factor", "animals"), [(0.53, 1524), (0.38, 1092), (0.12, 345)])
def test_pbr_gives_table_6(factor, animals):
    assert limit("pbr", abundance=ABUNDANCE, recovery_factor=factor).whole_animals[0] == animals


@pytest.mark.parametrize(
    ("history", "year", "expected"),
    [
        ({}, 2006, (1911.3, 1062.5, 281.1)),
        ({"bycatch": BYCATCH, "last_bycatch_year": 2005}, 2006, (1579.7, 878.1, 232.3)),
        ({"bycatch": BYCATCH}, 2007, (1535.7, 853.6, 225.8)),
    ],
)
def test_cla_agrees_with_a_separate_implementation(history, year, expected):
    for rho, animals in zip((3.40, 1.89, 0.50), expected, strict=True):
        result = limit("cla", abundance=ABUNDANCE, rho=rho, **history)
        assert result.limit[0] == pytest.approx(animals, rel=0.005)
        assert result.year[0] == year


def test_rounding_down_forgives_floating_point():
    result = limit("fixed-share", estimate=100, cv=0.2, share=0.29)
    assert (result.limit[0] < 29, result.whole_animals[0]) == (True, 29)


def test_each_area_meets_its_own_history():
    both = limit("iwc-cla", abundance=SURVEYS, bycatch=HISTORY)
    assert (both.area.tolist(), both.year.tolist()) == (["North", "South"], [2006, 2003])
    south = limit("iwc-cla", estimate=900, cv=0.3, year=2002, bycatch=HISTORY[:2])
    chosen = limit("iwc-cla", abundance=SURVEYS, bycatch=HISTORY[:2], area="SOUTH")
    typed = limit("iwc-cla", estimate=900, cv=0.3, year=2002, bycatch=HISTORY, area="south")
    assert both.limit[1] == south.limit[0] == chosen.limit[0] == typed.limit[0] > 0


def test_a_users_procedure_sees_the_data(tmp_path):
    (tmp_path / "rules.py").write_text(
        "class Last:\n"
        "    def __init__(self, extra): self.extra = extra\n"
        "    def limits(self, observed): return observed.bycatch[:, -1] + self.extra\n"
    )
    result = limit(f"{tmp_path}/rules.py:Last", abundance=ABUNDANCE, bycatch=BYCATCH, extra=2)
    assert result.limit[0] == 298 + 2


def test_a_history_moves_neither_pbr_nor_a_fixed_share():
    assert limit("pbr", **ONE, bycatch=BYCATCH, recovery_factor=1).limit[0] == 200
    result = limit("fixed-share", **ONE, bycatch=BYCATCH, share=0.02)
    assert result.limit[0] == 200
    assert "no account of past bycatch" in result.attrs["warnings"][0]


def test_each_rule_asks_only_for_what_it_uses():
    assert limit("constant", limit=7).limit[0] == 7
    assert limit("fixed-share", estimate=900, share=0.01).limit[0] == 9
    bare = pd.DataFrame({"estimate": [900]})
    result = limit("fixed-share", abundance=bare, share=0.01)
    assert (result.limit[0], result.year.isna()[0], result.cv.isna()[0]) == (9, True, True)
    assert limit("pbr", abundance=bare, cv=0, recovery_factor=1).limit[0] == 18
    typed = limit("iwc-cla", estimate=900, cv=0.3, year=2002, bycatch=HISTORY[:2])
    supplied = limit("iwc-cla", abundance=bare, cv=0.3, year=2002, bycatch=HISTORY[:2])
    assert supplied.limit[0] == typed.limit[0] > 0
    for missing in ({"cv": 0.3}, {"year": 2002}):
        with pytest.raises(InputError, match="year" if "cv" in missing else "cv"):
            limit("iwc-cla", abundance=bare, **missing)


def test_a_table_names_its_columns_and_rows():
    frame = pd.DataFrame({"Kind": ["a", "b"], "Early": [10, 20], "Late": [300, 400]})
    table = {"file": frame, "columns": {"estimate": "Late"}, "where": {"Kind": "b"}}
    assert limit("fixed-share", abundance=table, share=0.1).limit.tolist() == [40]


@pytest.mark.parametrize(("age", "warned"), [(8, False), (9, True), (31, True)])
def test_a_survey_is_old_after_eight_years(age, warned):
    result = limit("pbr", **ONE, year=THIS_YEAR - age, recovery_factor=1)
    assert [f"is {age} years old" in text for text in result.attrs["warnings"]] == [True] * warned


@pytest.mark.parametrize(
    ("given", "growth"),
    [
        ({**ONE, "species": "grey-seal"}, 0.12),
        ({**ONE, "species": "grey-seal", "max_growth_rate": 0.04}, 0.04),
        ({**ONE, "species": "harbour-porpoise"}, 0.04),
        ({"abundance": pd.DataFrame([{"species": "Phoca vitulina", "N": 90, "cv": 0.2}])}, 0.12),
        ({"abundance": pd.DataFrame([{"stock": "Steller sea lion", "N": 90, "cv": 0.2}])}, 0.12),
        ({**ONE, "area": "Seal Island"}, 0.04),
    ],
)
def test_a_rule_assumes_the_growth_of_its_kind_of_animal(given, growth):
    assert limit("pbr", recovery_factor=0.5, **given).max_growth_rate[0] == growth


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"estimate": 5, "cv": 0.2, "year": 2008, "bycatch": BYCATCH}, "2007 is missing"),
        ({"abundance": ABUNDANCE, "bycatch": BYCATCH, "last_bycatch_year": 2002}, "2003 to 2005"),
        ({"abundance": ABUNDANCE, "bycatch": BYCATCH, "last_bycatch_year": 2007}, "1990 to 2006"),
        ({"abundance": ABUNDANCE, "last_bycatch_year": 2005}, "needs --bycatch"),
        ({"estimate": 5, "cv": 0.2, "bycatch": BYCATCH}, "give --year"),
        ({"estimate": 5}, "both --estimate N and --cv"),
        ({"estimate": 5, "cv": 27}, "--cv: a CV of 27"),
        ({"estimate": float("nan"), "cv": 0.2}, "--estimate: .*not a number"),
        (ONE, "CV of 0"),
        ({"abundance": ABUNDANCE, "cv": 0.2}, "leave out --cv"),
        ({"abundance": ABUNDANCE, "estimate": 5}, "not both"),
        ({"abundance": ABUNDANCE, "stock_status": "depleted"}, "'cla' has none"),
        ({"abundance": ABUNDANCE, "tuned_for": {"survey.cv": 0.2}}, "needs --tuning"),
        ({"abundance": SURVEYS, "bycatch": BYCATCH}, "coda-bycatch.csv: no area is named"),
        ({"abundance": ABUNDANCE, "bycatch": HISTORY}, "coda-abundance.csv: no area is named"),
        ({"abundance": SURVEYS, "bycatch": HISTORY[:2]}, "'North' has no rows"),
        ({"abundance": SURVEYS[:1], "bycatch": HISTORY}, "'south' has bycatch, but no survey"),
        ({"abundance": SURVEYS, "area": "Nort"}, "Did you mean 'North'"),
        ({"abundance": SURVEYS, "previous_limit": 5, "max_change": 0.2}, "AREA=LIMIT"),
        ({"abundance": SURVEYS, "previous_limit": {"north": 5}, "max_change": 0.2}, "'South' has"),
        ({"abundance": ABUNDANCE, "previous_limit": 5}, "needs a cap"),
        ({"abundance": ABUNDANCE, "max_change": 0.2}, "give --previous-limit"),
        ({"abundance": ABUNDANCE, "procedure": "CLA1"}, "needs --tuning"),
        ({"abundance": ABUNDANCE, "quantil": 0.5}, "Did you mean 'quantile'"),
        ({"abundance": ABUNDANCE, "plot": "plot.docx"}, "should end in"),
    ],
)
def test_what_does_not_fit_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        limit("cla", rho=1.0, **arguments)


def test_a_tuning_brings_all_its_settings(results):
    result = limit("pbr", **ONE, tuning=results, procedure="seals")
    assert (result.limit[0], result.attrs["warnings"]) == (10000 * 0.06 * 0.5, [])
    assert limit("fixed-share", **ONE, tuning=results).limit[0] == 5000


def test_departures_from_a_tuning_are_warned_of(results):
    changed = limit("pbr", **ONE, tuning=results, procedure="edge", max_growth_rate=0.04)
    assert changed.limit[0] == 100
    assert "Any value will do" in changed.attrs["warnings"][0]
    assert "max_growth_rate = 0.04 replaces the 0.12" in changed.attrs["warnings"][1]
    lag, cap = limit("pbr", **ONE, tuning=results, procedure="capped").attrs["warnings"]
    assert "lag of 2" in lag
    assert "cap of 20 %" in cap


@pytest.mark.parametrize(("previous", "held"), [(100, 120), (280, 300), (1000, 800), (0, 300)])
def test_a_tuned_cap_holds_the_limit_near_the_previous(results, previous, held):
    result = limit("pbr", **ONE, tuning=results, procedure="capped", previous_limit=previous)
    assert (result.limit[0], result.uncapped_limit[0]) == (held, 300)


@pytest.mark.parametrize(
    ("procedure", "message"),
    [
        (None, "--procedure: seals, capped"),
        ("seal", "Did you mean 'seals'"),
        ("rule", "of kind 'fixed-share'"),
        ("hopeless", "Even 0 fails"),
        ("failed", "did not finish"),
    ],
)
def test_a_tuning_that_cannot_serve_is_refused(results, procedure, message):
    with pytest.raises(InputError, match=message):
        limit("pbr", **ONE, tuning=results, procedure=procedure)


def test_a_folder_without_a_sound_tuning_is_refused(tmp_path):
    with pytest.raises(InputError, match="not a results folder"):
        limit("pbr", **ONE, tuning=tmp_path)
    (tmp_path / "manifest.json").write_text("damaged")
    with pytest.raises(InputError, match="is damaged"):
        limit("pbr", **ONE, tuning=tmp_path)


@pytest.mark.parametrize(
    ("slip", "factor", "warning"),
    [({"cv": 0}, 1, "exact count"), ({}, 50, "above 1")],
)
def test_a_likely_slip_gets_a_warning(slip, factor, warning):
    sound = SURVEYS[:1].assign(year=THIS_YEAR)
    assert not limit("pbr", abundance=sound, recovery_factor=1).attrs["warnings"]
    (given,) = limit("pbr", abundance=sound.assign(**slip), recovery_factor=factor).attrs[
        "warnings"
    ]
    assert warning in given


def test_editing_a_procedure_voids_its_tuning(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = (
        "class Rule:\n    def __init__(self, share=0.01):\n        self.share = share\n"
        "    def limits(self, observed):\n        return self.share * observed.estimates[:, -1]\n"
    )
    (tmp_path / "rule.py").write_text(code)
    procedure = {"kind": "rule.py:Rule", "tune": {"status": 0.9, "probability": 0.5}}
    study = {"replicates": 20, "years": 20, "procedure": [procedure]}
    share = mse.tune(study, out="tuned", jobs=1, progress=False)["value"][0]
    assert limit("rule.py:Rule", **ONE, tuning="tuned").limit[0] == share * 10000
    (tmp_path / "rule.py").write_text(code.replace("return ", "return 2 * "))
    with pytest.raises(InputError, match="has changed since"):
        limit("rule.py:Rule", **ONE, tuning="tuned")
