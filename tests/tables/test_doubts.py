"""Where a table is read as it stands, and where it may mean two things: both sides of each line.

A layout is written with ";" between its rows.
"""

import pytest

import mse
from mse.tables import TableFile, read_abundance, read_mortality, tables_from_flags
from tests.tables.stops import choices, cured, estimates, history, stop

PORPOISE = {"species": "harbour-porpoise"}


def totals(source, **options):
    (stock,) = read_mortality(source, **options)
    return {year: take.animals for year, take in stock.totals.items()}


@pytest.mark.parametrize("headings", ["Porpoise,Seal", "Grey seal,Harbour seal", "Marsouin,Phoque"])
def test_a_total_of_two_species_is_the_bycatch_of_neither(table, headings):
    first, second = headings.split(",")
    path = table(f"Year,{first} bycatch,{second} bycatch,Total;2020,40,300,340;2021,50,310,360")
    assert cured(history, path)[0] == [40, 50]


@pytest.mark.parametrize(
    "layout",
    [
        "Kegelrobben im Wattenmeer;;Year,N,CV;2020,900,0.2",
        "Abondance des dauphins communs;;Year,N,CV;2020,900,0.2",
    ],
)
def test_another_species_in_another_language(table, layout):
    stop(estimates, table(layout), **PORPOISE)
    passed = {"file": table(layout), "columns": {"remarks": "read"}}
    assert stop(estimates, passed, **PORPOISE).code == "other-species"


def test_another_species_in_a_footnote(table):
    path = table("Year,N,CV;2020,900,0.2;;Note: figures are for grey seals")
    assert stop(estimates, path, **PORPOISE).code == "other-species"


def test_a_species_that_cannot_be_checked_is_asked_about(table):
    assert "'DCO'" in str(stop(history, table("Species,Year,Bycatch;DCO,2020,400"), **PORPOISE))


@pytest.mark.parametrize(
    "layout",
    [
        "Whale and Dolphin Conservation data;;Year,N,CV;2020,900,0.2",
        "Calves included;;Year,N,CV;2020,900,0.2",
        "Year,N,CV;2020,900,0.2;;Source: Seal Research Unit",
        "Year,N,CV,Vessel;2020,900,0.2,Dolphin",
        "Year,Abundance (including calves),CV;2020,900,0.2",
        "Year,Abundance (adults and calves),CV;2020,900,0.2",
        "Year,Abundance (age 0+),CV;2020,900,0.2",
        "Year,Abundance,CV,Notes;2020,900,0.2,2016-07-01",
    ],
)
def test_surveys_beside_words_that_are_about_something_else(table, layout):
    assert estimates(table(layout), **PORPOISE) == [900]


@pytest.mark.parametrize(
    "layout",
    [
        "Year,Bycatch,Report year;2019,400,2021;2020,520,2022",
        "Year,Bycatch,Last updated;2019,400,2022;2020,520,2022",
        "Year,Bycatch,of which gillnet;2019,400,300;2020,520,410",
        "Year,Metier L4,No. specimens,Total bycatch;2019,GNS,12,400;2020,GNS,10,520",
        "Year,Cause,Deaths;2019,gillnet,400;2020,entanglement,520",
    ],
)
def test_bycatch_beside_columns_that_are_about_something_else(table, layout):
    assert history(table(layout)) == [400, 520]


@pytest.mark.parametrize(
    ("read", "layout"),
    [
        (estimates, "Year,Abundance (age 1+),CV;2020,900,0.2"),
        (estimates, "Year,Count (Jungtiere),CV;2020,900,0.2"),
        (estimates, "Year,Abundance (pups and juveniles),CV;2020,900,0.2"),
        (estimates, "Year,N,CV,Comment;2020,900,0.1,pups only"),
        (estimates, "Year,Sex,N,CV;2020,F,900,0.2"),
        (history, "Year,Observed bycatch;(yr),(animals);2019,20"),
        (history, "Year,Number,Abundance;2020,61,7665"),
        (estimates, "Year,Catch,Porpoises,CV;2021,52000,900,0.2"),
        (history, "Year,Cause,Deaths;2019,Pneumonia,20;2020,Pneumonia,22"),
        (history, "Year,Diagnosis,Deaths;2019,Bycatch,20;2020,Red tide,22"),
        (history, "Year,Bycatch over five years;2019,500"),
        (history, "Year,Bycatch (3-year total);2019,500"),
        (history, "Year,Bycatch,Second estimate;2019,1900,2100;2020,1950,1850"),
    ],
)
def test_a_part_of_the_stock_or_more_than_a_year_of_bycatch_stops(table, read, layout):
    stop(read, table(layout))


@pytest.mark.parametrize(
    "layout", ["Year,Abundance (Tsd.),CV;2020,76,0.1", "Year,N,CV;,1000s,;2020,76,0.1"]
)
def test_thousands_in_german_or_below_the_heading(table, layout):
    assert cured(estimates, table(layout)) == [[76000], [76]]


@pytest.mark.parametrize(
    "layout",
    [
        "Year,Nets,Pots,Total;2020,40,5,45;2021,-,-,0",
        "Year,Bycatch,Observed days;2020,450,120;2021,0,0",
        "Year,Bycatch,Comment;2020,45,;2021,0,no data",
    ],
)
def test_a_zero_that_its_own_row_casts_doubt_on(table, layout):
    unknown, none = cured(totals, table(layout))
    assert list(unknown) == [2020]
    assert list(none.values())[1:] == [0]


def test_a_zero_that_was_looked_for_is_a_figure(table):
    assert history(table("Year,Bycatch,Observed days;2020,450,120;2021,0,90")) == [450, 0]


def test_a_last_yearly_survey_of_zero_may_be_a_row_to_come(table):
    path = table("Year,N,CV;2019,5000,0.2;2020,5100,0.2;2021,0,")
    assert cured(estimates, path) == [[5000, 5100], [5000, 5100, 0]]


@pytest.mark.parametrize("cell", ["455 510", '"455,510"'])
def test_two_figures_that_would_make_one_far_larger_than_the_rest(table, cell):
    assert "may be two numbers" in str(
        stop(estimates, table(f"year,N,cv;2016,480,0.2;2020,{cell},0.2"))
    )


def test_a_large_area_beside_a_small_one_is_one_number(table):
    assert estimates(table("area,year,N,cv;A,2016,480,0.2;B,2016,12 510,0.2")) == [480, 12510]


def test_a_struck_out_number_is_left_out_or_kept(workbook):
    def finish(book, sheet):
        struck = book.add_format({"font_strikeout": True})
        sheet.write("B3", 455, struck)
        sheet.write("D2", 12, struck)  # in a column that is not used

    path = workbook(
        {"S": [["year", "N", "cv", "sightings"], [2016, 900, 0.2], [2020, None, 0.2]]}, finish
    )
    assert cured(estimates, path) == [[900], [900, 455]]
    flagged = tables_from_flags({"abundance": path}, ["struck_out=N"], None)["abundance"]
    assert estimates(flagged) == [900]


def two_areas(first, second):
    return f"area,year,N,cv;{first},2016,900,0.2;{second},2022,800,0.2"


@pytest.mark.parametrize("names", ["Øresund/Oresund", "Irish & Celtic/Irish and Celtic"])
def test_one_area_with_other_letters(table, names):
    assert len(read_abundance(table(two_areas(*names.split("/"))))) == 1


@pytest.mark.parametrize("names", ["North Sea/N. Sea", "The Wash/Wash", "Celtic Sea/Celtic Seas"])
def test_an_area_that_is_shortened_stops(table, names):
    assert stop(estimates, table(two_areas(*names.split("/")))).code == "area-spelling"


@pytest.mark.parametrize(
    "names", ["North 1/North 2", "IIIa/IIIb", "NAT/NET", "Area VII/Area VIII", "Block A/Block AA"]
)
def test_codes_that_are_alike_stay_two_areas(table, names):
    found = read_abundance(table(two_areas(*names.split("/"))))
    assert [one.area for one in found] == names.split("/")


def two_columns(names):
    first, second = names.split("/")
    return f"year,bycatch {first},bycatch {second};2003,100,3;2004,120,4"


@pytest.mark.parametrize(
    "names",
    ["SD22/SD23", "Kattegat/Belt Sea", "Jan/Feb", "Oct-Mar/Apr-Sep", "Q1-Q2/Q3-Q4"],
)
def test_parts_that_cannot_overlap_are_summed(table, names):
    assert history(table(two_columns(names))) == [103, 124]


@pytest.mark.parametrize(
    "names",
    [
        *("1/2", "22/23", "Skagen/Hirtshals", "Smith/Jones", "IV/IVa", "27.4/27.4.a"),
        *("Jan-Dec/Apr-Jun", "Q1-Q4/Q2", "May 2023/June 2024", "at sea/on the coast"),
        *("North Sea/southern North Sea", "north/northern"),
    ],
)
def test_columns_that_may_overlap_or_be_versions_are_summed_only_when_asked(table, names):
    found = cured(history, table(two_columns(names)))
    assert all(one in found for one in ([100, 120], [3, 4], [103, 124]))


@pytest.mark.parametrize(
    ("layout", "columns", "fisheries"),
    [
        ("year,bycatch males,bycatch females;2020,3,4", {}, {"bycatch": 7}),
        (
            "year,Cape May gillnet,Trawl;2020,3,4",
            {"bycatch": ["Cape May gillnet", "Trawl"]},
            {"Cape May gillnet": 3, "Trawl": 4},
        ),
        ("year,gillnet Q1,gillnet Q2,Trawl;2020,3,4,5", {}, {"gillnet": 7, "Trawl": 5}),
        (
            "year,gear,sex,bycatch;2020,net,F,3;2020,net,M,4",
            {"fishery": ["gear", "sex"]},
            {"net": 7},
        ),
    ],
)
def test_a_sex_or_a_quarter_is_no_fishery(table, layout, columns, fisheries):
    bycatch = {"file": table(layout), "columns": columns}
    limit = mse.limit("pbr", estimate=5000, cv=0.2, year=2020, recovery_factor=0.5, bycatch=bycatch)
    assert {one["fishery"]: one["mortality"] for one in limit.attrs["fisheries"]} == fisheries


@pytest.mark.parametrize(
    "layout",
    [
        "Start year,End year,Annual bycatch;2017,2019,50",
        "From,To,Bycatch per year;2017,2018,50;2019,2019,50",
        ",Details,;Start year,End year,Annual bycatch;2017,2019,50",
        "Years,Mean annual mortality,CV;2017-2019,50,0.2",
    ],
)
def test_other_ways_to_give_a_yearly_figure_for_a_period(table, layout):
    assert totals(table(layout)) == {2017: 50, 2018: 50, 2019: 50}


def test_naming_the_start_does_not_put_a_period_into_one_year(table):
    path = table("first_year,last_year,bycatch;2017,2019,150")
    assert cured(history, {"file": path, "columns": {"year": "first_year"}}) == [
        [150] * 3,
        [50] * 3,
    ]


def test_a_period_cannot_end_before_it_starts(table):
    assert "A2" in str(stop(totals, table("Start year,End year,Annual bycatch;2019,2016,50")))


def test_two_years_may_be_a_period_or_a_season(table):
    path = table("Year,Bycatch;2016-2017,100;2018-2019,150")
    found = [totals(TableFile.of(path).choosing(one)) for one in choices(stop(totals, path))]
    assert [list(one.values()) for one in found] == [
        [100, 100, 150, 150],
        [50, 50, 75, 75],
        [100, 150],
    ]
    assert totals(table("Year,Bycatch;2016/17,100;2018/19,150")) == {2016: 100, 2018: 150}
    assert totals(table("Year,Bycatch;2016-17,100;2017-18,150")) == {2016: 100, 2017: 150}
