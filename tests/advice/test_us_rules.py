import io

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mse
from mse.advice.us_rules import as_printed, stock_status
from mse.errors import InputError
from tests.advice import us_published

PBR_OF_100 = {"estimate": 5000, "cv": 0, "recovery_factor": 1}
STOCKS = """species,area,estimate,cv,rmax,rf,status
Whale,North,10000,0,0.04,,Endangered
Whale,South,10000,0,0.04,,"Threatened, depleted"
Seal,North,10000,0,0.12,1,Not depleted
"""


def table(text):
    return pd.read_csv(io.StringIO(text.replace(";", "\n")))


def judged(bycatch, **given):
    return mse.limit("pbr", **(given or PBR_OF_100), bycatch=table(bycatch))


def test_every_published_stock():
    as_reports = us_published.stocks(us_published.REPORTS_PERCENTILE)
    assert len(as_reports) == 26
    for (theirs, ours), (_, rounded) in zip(us_published.stocks(), as_reports, strict=True):
        assert us_published.agrees(theirs, ours, rounded), theirs


def test_every_published_pooling():
    pairs = us_published.pooled_mortality()
    assert len(pairs) == 12
    for theirs, ours in pairs:
        assert f"{ours['mortality']:.2f}" == theirs["mean"]
        assert f"{ours['mortality_variance']:.2f}" == theirs["variance_of_mean"]


@pytest.mark.parametrize(
    ("animals", "printed"),
    [
        (1417.6, "1,418"),
        (11.15, "11"),
        (12.5, "13"),
        (3.65, "3.7"),
        (1.965, "2.0"),
        (0.734, "0.73"),
    ],
)
def test_printing(animals, printed):
    assert as_printed(animals) == printed


@pytest.mark.parametrize(
    ("takes", "categories", "strategic", "goal"),
    [
        ((50, 49.9, 0.1), ["I", "II", "III"], False, False),
        ((99, 1, 1.01), ["I", "III", "II"], True, False),
        ((7, 2.9, 0.1), ["III", "III", "III"], False, True),
        ((7, 3, 0.1), ["II", "II", "III"], False, False),
    ],
)
def test_verdicts_at_their_thresholds(takes, categories, strategic, goal):
    rows = (f"2020,{name},{take}" for name, take in zip("abc", takes, strict=True))
    result = judged(";".join(["year,fishery,bycatch", *rows]))
    assert [one["category"] for one in result.attrs["fisheries"]] == categories
    assert (result.strategic[0], result.meets_zero_mortality_goal[0]) == (strategic, goal)


def test_other_causes_of_death_count_only_towards_being_strategic():
    result = judged("year,fishery,mortality;2020,Strike net,8;2020,Ship strikes,95")
    assert [one["category"] for one in result.fisheries[0]] == ["III", None]
    assert (result.mortality[0], result.fishery_mortality[0]) == (103, 8)
    assert (result.strategic[0], result.meets_zero_mortality_goal[0]) == (True, True)


def test_a_pbr_of_zero_is_exceeded_by_any_death():
    result = judged("year,gillnet,trawl;2020,1,0", estimate=0, cv=0, recovery_factor=1)
    assert [one["category"] for one in result.fisheries[0]] == ["I", "III"]
    assert result.strategic[0]


@pytest.mark.parametrize(
    ("cv", "factor"),
    [(0.3, 0.5), (0.31, 0.48), (0.6, 0.48), (0.61, 0.45), (0.8, 0.45), (0.81, 0.4)],
)
def test_the_default_factor_falls_with_the_cv_of_mortality(cv, factor):
    bycatch, stock = f"year,bycatch,cv;2020,7,{cv}", {"estimate": 5000, "cv": 0}
    assert judged(bycatch, **stock, stock_status="unknown").limit[0] == pytest.approx(100 * factor)
    assert judged(bycatch, **stock, stock_status="endangered").limit[0] == pytest.approx(10)
    given = judged(bycatch, **stock, recovery_factor=0.5)
    assert given.limit[0] == 50
    said = [f"and so PBR to {100 * factor:.0f}." in text for text in given.attrs["warnings"]]
    assert said == [True] * (factor < 0.5)


@pytest.mark.parametrize(
    "layout",
    [
        "year,fishery,bycatch,cv;2020,gillnet,20,0.15;2021,gillnet,40,0.1;2021,trawl,6,0.5",
        "year,gear,mortality,SE;2020,gillnet,20,3;2021,Gillnet,40,4;2020,trawl,,;2021,trawl,6,3",
        "year,gillnet,trawl,gillnet cv,trawl variance;2020,20,,0.15,;2021,40,6,0.1,9",
        "year,gillnet,trawl,total,gillnet se,trawl se;2020,20,,20,3,;2021,40,6,46,4,3",
        "year,fleet,bycatch,bycatch se;2020,gillnet,20,3;2021,gillnet,40,4;"
        "2021,trawl,6,3;2021,Total,46,5",
    ],
)
def test_every_layout_gives_the_same_mortality(layout):
    result = judged(layout)
    found = [(f["fishery"], f["mortality"], f["mortality_variance"]) for f in result.fisheries[0]]
    assert found == [("gillnet", 30, pytest.approx(25 / 4)), ("trawl", 6, pytest.approx(9))]
    (warning,) = result.attrs["warnings"]
    assert "'trawl' are taken to be unmonitored" in warning
    assert "then 33 a year" in warning


def test_each_fishery_may_be_followed_by_its_own_cv(tmp_path):
    (tmp_path / "b.csv").write_text("year,gillnet,CV,trawl,CV\n2020,20,0.15,8,0.5\n")
    result = mse.limit("pbr", **PBR_OF_100, bycatch=tmp_path / "b.csv")
    assert result.mortality_variance[0] == pytest.approx(25)


@pytest.mark.parametrize(
    ("options", "mean"),
    [
        ({}, 6),
        ({"mortality_years": 2}, 7.5),
        ({"last_bycatch_year": 2003}, 2),
        ({"mortality_years": 50}, 4.5),
    ],
)
def test_the_years_that_are_pooled(options, mean):
    rows = ";".join(f"{2000 + year},{year}" for year in range(1, 9))
    assert judged(f"year,bycatch;{rows}", **PBR_OF_100, **options).mortality[0] == mean


def test_each_stock_has_its_own_settings_and_bycatch():
    bycatch = "species,area,year,bycatch,cv;seal,north,2020,601,0.9;Whale,South,2020,5,0.7"
    result = judged(bycatch, abundance=table(STOCKS))
    assert result.limit.tolist() == pytest.approx([20, 90, 600])
    assert result.exceeds_pbr.tolist() == [pd.NA, False, True]
    assert result.strategic.tolist() == [pd.NA, True, True]
    assert result.attrs["parameters"]["recovery_factor"] is None
    assert any("no rows for 'Whale, North'" in text for text in result.attrs["warnings"])
    assert judged(bycatch, abundance=table(STOCKS), area="Seal, North").mortality.tolist() == [601]


def test_an_option_overrides_the_table_with_a_warning():
    result = mse.limit("pbr", abundance=table(STOCKS), recovery_factor=0.1)
    assert result.limit.tolist() == pytest.approx([20, 20, 60])
    assert any("0.1 replaces the table's 1" in text for text in result.attrs["warnings"])


@pytest.mark.parametrize(
    ("stocks", "bycatch", "message"),
    [
        (STOCKS.replace("0.12", ""), None, "'Seal, North': its row gives no max_growth_rate"),
        (STOCKS.replace(",1,", ",,"), None, "'Seal, North': its row gives no recovery_factor"),
        (STOCKS, "year,bycatch;2020,5", "could be that of"),
        (STOCKS, "species,year,bycatch;Whale,2020,5", "'Whale, North' or 'Whale, South'"),
        (STOCKS, "species,year,bycatch;Walrus,2020,5", "'Walrus' has bycatch, but no survey"),
        (None, "area,year,bycatch;A,2020,5;B,2020,6", "both 'A' and 'B'"),
        (None, "year,bycatch,cv;2020,5,0.2;2021,,0.3", "bycatch is missing"),
        (None, "year,gillnet,trawl,total;2020,1,2,3;2021,,,9", "2021 is not divided"),
        (None, "year,fishery,bycatch;2020,a,1;2020,a,2", "2020 is repeated"),
        (None, "year,fishery,bycatch;2020,a,1;2020,b,2;2020,Total,9", "the total is 9"),
        ("stock,N,cv,status;A,90,0.2,depleted;B,90,0.2,", None, "'B': its row gives no recovery"),
    ],
)
def test_what_cannot_be_judged_is_refused(stocks, bycatch, message):
    given = {"abundance": table(stocks)} if stocks else PBR_OF_100
    with pytest.raises(InputError, match=message):
        mse.limit("pbr", **given, bycatch=bycatch and table(bycatch))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(0, 90), st.integers(0, 90)), min_size=1, max_size=5))
def test_with_every_year_monitored_the_fisheries_pool_to_the_mean_total(takes):
    frame = pd.DataFrame(takes, columns=["gillnet", "trawl"])
    total = frame.sum(axis=1).mean()
    result = mse.limit("pbr", **PBR_OF_100, bycatch=frame.assign(year=2020 + frame.index))
    assert result.mortality[0] == pytest.approx(total)
    assert result.exceeds_pbr[0] == (total > 100)


@pytest.mark.parametrize(
    ("cell", "status"),
    [
        ("Endangered (ESA)", "endangered"),
        ("ESA: Endangered; MMPA: Depleted", "endangered"),
        ("Listed as endangered.", "endangered"),
        ("Depleted strategic", "depleted"),
        ("Not listed as endangered", None),
        ("ESA: not listed; MMPA: depleted", "depleted"),
        ("Non-depleted", None),
        ("Strategic", None),
    ],
)
def test_a_status_is_read_beside_the_name_of_its_law_but_not_where_it_is_denied(cell, status):
    assert stock_status(cell) == status


@pytest.mark.parametrize(
    ("cell", "limit"),
    [("E", 10), ("E, D", 10), ("E/D; Y", 10), ("T", 50), ("-/D; Y", 50), ("T (ESA), S", 50)],
)
def test_a_status_may_be_in_the_letters_of_stock_reports(cell, limit):
    stock = table("estimate,cv;5000,0").assign(status=cell)
    assert mse.limit("pbr", abundance=stock).limit[0] == pytest.approx(limit)


@pytest.mark.parametrize("cell", ["final", "Strategic", "Listed", "X, D"])
def test_a_status_that_is_not_understood_stops_only_what_it_would_decide(cell):
    stock = table("estimate,cv;5000,0").assign(status=cell)
    with pytest.raises(InputError, match=f"the status '{cell}'"):
        mse.limit("pbr", abundance=stock)
    for options in ({"recovery_factor": 0.1}, {"stock_status": "endangered"}):
        assert mse.limit("pbr", abundance=stock, **options).limit[0] == pytest.approx(10)
    assert mse.limit("pbr", abundance=stock.assign(rf=0.1)).limit[0] == pytest.approx(10)
