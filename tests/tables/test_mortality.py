"""Bycatch as people have it: gaps, periods and intervals. And surveys that are counts, or zeros."""

import math

import pytest
from scipy import stats

from mse.messages import collected
from mse.tables import TableFile, Take, read_abundance, read_bycatch, read_mortality
from tests.tables.stops import choices, stop


def cv_of(take):
    return math.sqrt(take.variance) / take.animals


def test_what_is_not_known_stays_unknown_and_stops_only_the_strict_history(table):
    path = table(
        "year,gillnet,trawl,total;2018,5,1,6;2020,,,0;2021,,,;2022,-,-,0;2023,4,-,4;2024,,,0"
    )
    (stock,) = read_mortality(path)
    assert stock.years == range(2018, 2024)
    assert {year: take.animals for year, take in stock.totals.items()} == {
        2018: 6,
        2022: 0,
        2023: 4,
    }
    cells = {year: place.cell[-3:-1] for year, place in stock.unknown.items()}
    assert cells == {2019: "A3", 2020: "D3", 2021: "D4"}
    assert list(stock.takes["trawl"]) == [2018]
    assert stop(stock.series).code == stop(read_bycatch, path).code == "unknown-year"


@pytest.mark.parametrize(
    ("layout", "level"),
    [
        ("Year,Bycatch,Lower 95% CI,Upper 95% CI;2024,400,{},{}", 0.95),
        ("year,bycatch,bycatch_lcl,bycatch_ucl;2024,400,{},{}", 0.95),
        ("Year,Bycatch per year,95% CI;2024,400,{}-{}", 0.95),
        ("Year,Bycatch,Lower (80%),Upper (80%);2024,400,{},{}", 0.8),
        ("Year,Gillnet,Trawl,Total,Lower,Upper;2024,300,100,400,{},{}", 0.95),
        ("Year,Gillnet,Trawl,Total,CV;2024,300,100,400,0.35", 0.95),
        (",,Uncertainty;Year,Bycatch,CV;2024,400,0.35", 0.95),
        ("Year,Bycatch,SE;2024,400,140", 0.95),
    ],
)
def test_a_precision_gives_back_the_cv_that_made_it(table, layout, level):
    ends = stats.lognorm(math.sqrt(math.log1p(0.35**2)), scale=400).interval(level)
    (stock,) = read_mortality(table(layout.format(*(round(end, 2) for end in ends))))
    assert (stock.totals[2024].animals, cv_of(stock.totals[2024])) == pytest.approx(
        (400, 0.35), abs=1e-3
    )


def test_the_variances_of_fisheries_add_up(table):
    (stock,) = read_mortality(
        table("year,gear,bycatch,se;2024,net,30,3;2024,pot,10,4;2024,Total,40,")
    )
    assert stock.totals == {2024: Take(40, 25)}


@pytest.mark.parametrize(
    "layout", ["year,bycatch,lower,upper;2024,40,10,30", "year,bycatch,cv;2024,40,high"]
)
def test_a_precision_that_cannot_be_used_is_left_out_aloud(table, layout):
    with collected() as told:
        (stock,) = read_mortality(table(layout), needs_precision=False)
    assert stock.totals == {2024: Take(40, None)}
    assert [one.code for one in told if one.level == "warning"] == ["precision-left-out"]


def test_a_period_is_one_estimate_in_each_of_its_years(table):
    (stock,) = read_mortality(
        table("Period,Bycatch a year,CV;2017-2018,10,0.5;2019 to 2021,80,0.25")
    )
    assert stock.totals[2018] == Take(10, 25, range(2017, 2019))
    assert stock.totals[2019] == stock.totals[2021] == Take(80, 400, range(2019, 2022))
    assert stock.series().bycatch.tolist() == [10, 10, 80, 80, 80]


def test_a_period_that_may_be_a_mean_or_a_sum_is_asked_about(table):
    path = table("Years,Total bycatch,SE;2020-2023,80,20")
    tables = map(TableFile.of(path).choosing, choices(stop(read_mortality, path)))
    found = [read_mortality(one)[0].totals[2022][:2] for one in tables]
    assert found == [(80, 400), (20, 25)]


def test_periods_may_not_overlap(table):
    error = stop(read_mortality, table("Period,Annual bycatch;2015-2019,80;2019-2023,90"))
    assert "2019 is repeated from line 2" in str(error)


@pytest.mark.parametrize(
    "layout",
    [
        "year,N,cv;2014,400,0.4;2015,0,0;2024,420,0.4",
        "year,N,se;2014,400,90;2024,420,90;2025,0,0",
        "year,N,cv;2014,400,0.4;2015,0,;2016,0,NA;2017,420,0.4",
    ],
)
def test_a_zero_that_may_mean_no_survey_is_asked_about(table, layout):
    path = table(layout)
    tables = map(TableFile.of(path).choosing, choices(stop(read_abundance, path)))
    skipped, believed = (read_abundance(one)[0].estimates.tolist() for one in tables)
    assert skipped == [400, 420] and 0 in believed


def test_a_zero_in_a_year_of_its_own_is_a_survey(table):
    with collected() as told:
        (surveys,) = read_abundance(table("year,N,cv;2005,400,0.4;2011,0,0;2017,420,0.4"))
    assert surveys.estimates.tolist() == [400, 0, 420]
    assert [one.code for one in told] == ["zero-survey"]


def test_such_a_zero_stops_a_rule_that_uses_the_latest_survey_only_if_it_is_the_latest(table):
    early, late = "year,N,cv;2023,0,0;2024,420,0.4", "year,N,cv;2023,420,0.4;2024,0,0"
    assert read_abundance(table(early), latest_only=True)[0].estimates.tolist() == [420]
    assert stop(read_abundance, table(late), latest_only=True).code == "zero-surveys"


@pytest.mark.parametrize("heading", ["Moult count", "Seals hauled out", "Pup production", "Count"])
def test_counts_are_read_when_the_share_seen_is_known(table, heading):
    (surveys,) = read_abundance(table(f"Year,{heading},Flights;2023,2700,3"), cv=0.1, counts=True)
    assert surveys.estimates.tolist() == [2700]


def test_counts_are_not_corrected_twice(table):
    path = table("Year,Count,Corrected count;2023,2700,3750")
    count, corrected, *_ = map(
        TableFile.of(path).choosing, choices(stop(read_abundance, path, cv=0.1, counts=True))
    )
    assert read_abundance(count, cv=0.1, counts=True)[0].estimates.tolist() == [2700]
    assert stop(read_abundance, corrected, cv=0.1, counts=True).code == "corrected-twice"
