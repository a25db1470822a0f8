"""Layouts of survey and bycatch tables. Each is read rightly, or stops and offers the right column.

A layout is written with ";" between its rows. In every survey table the right answer is 7,665
animals with a CV of 0.3, and in every bycatch table it is 900 and then 950.
"""

# ruff: noqa: E501

import pytest

from mse.errors import InputError
from mse.tables import read_abundance, read_bycatch
from tests.tables.stops import offered, stop

PBR = {"needs_year": False, "latest_only": True, "stocks": True}


def latest(source):
    (surveys,) = read_abundance(source, **PBR)
    return surveys.estimates[-1], pytest.approx(surveys.cvs[-1], abs=0.003)


def history(source):
    (series,) = read_bycatch(source)
    return series.bycatch.tolist()


def lines(layout):
    return layout.replace(";", "\n") + "\n"


@pytest.mark.parametrize(
    "layout",
    [
        "year,N,cv,sightings,effort;2020,7665,0.3,45,3380",
        "Year,Effort (km),Sightings,Mean group size,Density,Abundance,CV;2020,3380,45,1.4,0.3,7665,0.3",
        "Year,n,Abundance,CV,Nmin,PBR;2020,45,7665,0.3,5990,60",
        "Year,n,N,CV;2020,45,7665,0.3",
        "Year,n,Whales,CV;2020,45,7665,0.3",
        "Year,Pups,CV,Population,Lower,Upper;2020,1700,0.05,7665,4312,13626",
        "Year,N,Abundance,CV;2020,45,7665,0.3",
        "Year,Count,Estimate,CV;2020,5519,7665,0.3",
        "Year,Nbest,CV,Nmin,Rmax,Fr,PBR;2020,7665,0.3,5990,0.04,0.5,60",
        "Year,Area (km2),n,D,CV(D),N,CV(N);2020,25550,45,0.3,0.25,7665,0.3",
        "Year,Group size,CV group size,Abundance,CV;2020,1.4,0.08,7665,0.3",
        "Year,Group abundance,Group CV,Abundance,Abundance CV;2020,5100,0.28,7665,0.3",
        "Year,D,D_se,N,N_se;2020,0.3,0.09,7665,2300",
        "Year,n,N,se,cv;2020,45,7665,2300,0.3",
        "Year,Pups,Total population,CV;2020,1700,7665,0.3",
        "Year,k,L (km),N,%CV;2020,20,3380,7665,30",
        "year,mean,sd,2.5%,97.5%;2020,7665,2300,4300,13600",
        "year,N_est,N_lcl,N_ucl;2020,7665,4312,13626",
        "Year,Abundance,CV,Lower 80,Upper 80,Lower 95,Upper 95;2020,7665,0.3,5,9000,4312,13626",
        "Year,Survey,N,CV;1994,SCANS,9000,0.2;2020,ObSERVE,7665,0.3",
        "Year,Type,N,CV;1994,ship,9000,0.2;2020,aerial,7665,0.3",
        "Year,By,N,CV;1994,Smith (1996),9000,0.2;2020,Jones et al.,7665,0.3",
        "Year,Season,N,CV;1994,spring,9000,0.2;2020,summer,7665,0.3",
        "Year,Country,N,CV,Notes;1994,UK,9000,0.2,poor weather;2020,UK,7665,0.3,",
        "Year,Year published,N,CV;1994,2022,9000,0.2;2020,2021,7665,0.3",
        "X,year,N,cv;1,1994,9000,0.2;2,2020,7665,0.3",
        ",N,cv;1994,9000,0.2;2020,7665,0.3",
        "Year,N,CV;2005-2007,9000,;2020,7665,0.3",
        "Year,N,CV;2005,9000,0.2;2018-2020,7665,0.3",
        "Year,N,CV;2005,about 9000,0.2;2020,7665,0.3",
        "Region,Block,Year,N,CV;North,A,2020,7665,0.3",
        "Year,Density,CV,Abundance,CV;2020,0.3,0.25,7665,0.3",
        "Year,Abundance,Density,Mean group size,CV,CL low,CL high;2020,7665,0.3,1.4,0.3,4100,13000",
        "Year,Region,Area,Effort,n,k,ER,Estimate,se,cv;2020,A,25000,3380,45,20,0.01,7665,2300,0.3",
        "Year,Start year,End year,N,CV;2020,2019,2021,7665,0.3",
        "Year,Abundance,CV,Bycatch;2020,7665,0.3,120",
        "Year,Abundance,CV,g(0),ESW;2020,7665,0.3,0.36,150",
    ],
)
def test_a_plain_survey_table_needs_no_option(file, layout):
    assert latest(file(lines(layout))) == (7665, 0.3)


@pytest.mark.parametrize(
    ("layout", "role", "heading"),
    [
        ("Year,Count,Scaled,CV;2020,5519,7665,0.3", "estimate", "Scaled"),
        ("Year,Count,Total,CV;2020,5519,7665,0.3", "estimate", "Total"),
        ("Year,Animals,Ntot,CV;2020,61,7665,0.3", "estimate", "Ntot"),
        ("Year,Abundance,Corrected,CV;2020,2800,7665,0.3", "estimate", "Corrected"),
        ("Year,Estimate,Revised,CV;2020,7100,7665,0.3", "estimate", "Revised"),
        ("Year,Estimate,N,CV;2020,0.31,7665,0.3", "estimate", "N"),
        ("Year,Estimate,Stock size,CV;2020,1700,7665,0.3", "estimate", "Stock size"),
        ("Year,N,N (g0 corrected),CV;2020,2800,7665,0.3", "estimate", "N (g0 corrected)"),
        ("Year,N,N g0,CV;2020,2800,7665,0.3", "estimate", "N g0"),
        ("Year,N,Number in survey area,CV;2020,45,7665,0.3", "estimate", "Number in survey area"),
        ("Year,Abundance (design),Abundance (model),CV;2020,7100,7665,0.3", "estimate", "Abundance (model)"),
        ("Year,Mean,Median,SD;2020,7900,7665,2300", "estimate", "Median"),
        ("Jahr,Tiere,CV;2020,7665,0.3", "estimate", "Tiere"),
        ("Year,N,N,CV;2020,45,7665,0.3", "estimate", "column C"),
        ("Year,N,CV,CV;2020,7665,0.25,0.3", "cv", "column D"),
        ("Year,N,CV (analytic),CV (bootstrap);2020,7665,0.25,0.3", "cv", "CV (bootstrap)"),
        ("Year,N,CV,CV total;2020,7665,0.12,0.3", "cv", "CV total"),
        ("Year,N,VK;2020,7665,0.3", "cv", "VK"),
        ("Year,Survey year,N,CV;2023,1994,9000,0.2;2022,2020,7665,0.3", "year", "Survey year"),
        ("When,N,CV;1994,9000,0.2;2020,7665,0.3", "year", "When"),
    ],
)  # fmt: skip
def test_rival_survey_columns_stop_until_one_is_named(file, layout, role, heading):
    path = file(lines(layout))
    assert heading in offered(stop(latest, path), role)
    assert latest({"file": path, "columns": {role: heading}}) == (7665, 0.3)


@pytest.mark.parametrize(
    "layout",
    [
        "Year,Effort (km),n,Density,CV;2020,3380,45,0.3,0.3",
        "Year,Days,Count,CV;2020,12,45,0.3",
        "Year,N (sightings),CV;2020,45,0.3",
        "Year,Abundance (pups),CV;2020,1700,0.3",
        "Year,Count,CV,Abundance;2020,5500,0.1,7665",
        "Year,Parameter,Estimate,CV;2020,Pups,1700,0.3",
        "Year,Abundance index,CV;2020,104,0.3",
        "Label,Estimate,se,cv;Total,0.31,0.093,0.3",
        "Year,Abundance,Group size,CV;2020,7665,1.4,0.08",
        "Year,Abundance,Bycatch,CV;2020,7665,120,0.5",
        "Year,Abundance,CV (group size);2020,7665,0.08",
        "Year,N,CV;2019-2021,9000,0.2;2020,7665,0.3",
        "Year,N,CV;2005,9000,0.2;2020,7665,",
        "Year,N,CV;2005,9000,0.2;1020,7665,0.3",
        "Year,N,CV;2005,9000,0.2;last summer,7665,0.3",
    ],
)
def test_a_table_without_the_figure_gives_none(file, layout):
    with pytest.raises(InputError):
        latest(file(lines(layout)))


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("SMU", "Orkney", "Shetland"),
        ("Gebiet", "Nord", "Süd"),
        ("Survey unit", "A", "B"),
        ("Colony ID", "7", "12"),
        ("Teil", "1", "2"),
        ("Population", "Baltic", "Belt Sea"),
        ("Name", "Harbour seal", "Grey seal"),
        ("", "North", "South"),
    ],
)
def test_rows_of_different_things_never_make_one_series(file, heading, first, second):
    path = file(f"{heading},Year,N,CV\n{first},2019,900,0.2\n{second},2020,7665,0.3\n")
    name, *_ = offered(stop(latest, path), "area")
    apart = read_abundance({"file": path, "columns": {"area": name}})
    assert [(one.area, one.estimates[0]) for one in apart] == [(first, 900), (second, 7665)]
    assert latest({"file": path, "columns": {"area": "none"}}) == (7665, 0.3)
    assert latest({"file": path, "where": {name: second}}) == (7665, 0.3)


def test_two_estimates_of_the_latest_year_offer_the_rows_to_keep(file):
    path = file(lines("Year,Method,N,CV;2020,ship,900,0.2;2020,air,7665,0.3"))
    assert offered(stop(latest, path), "Method") == ["ship", "air"]
    assert latest({"file": path, "where": {"method": "AIR"}}) == (7665, 0.3)


def test_each_stock_keeps_its_own_row_and_values(file):
    path = file(
        lines(
            "Species,Stock,Year,N,CV,Rmax,F,Status;Seal,North,2019,900,0.2,0.12,1,;"
            "Seal,South,2020,800,0.2,,0.5,;Whale,North,2020,7665,0.3,4%,0.1,E"
        )
    )
    found = read_abundance(path, **PBR)
    assert [(s.area, s.max_growth_rate, s.recovery_factor, s.status) for s in found] == [
        ("Seal, North", 0.12, 1, None),
        ("Seal, South", None, 0.5, None),
        ("Whale, North", 0.04, 0.1, "E"),
    ]
    with pytest.raises(InputError, match="both 'Seal' and 'Whale'"):
        read_abundance(path)


def test_a_year_or_cv_beside_the_table_fills_a_gap_and_overrules_nothing(file):
    (surveys,) = read_abundance(file("N\n7665\n"), year=2020, cv="30%")
    assert (surveys.years[0], surveys.cvs[0], surveys.dated) == (2020, 0.3, True)
    for given_twice in ({"year": 2021}, {"cv": 0.1}):
        with pytest.raises(InputError, match="so leave out --"):
            read_abundance(file("year,N,cv\n2020,7665,0.3\n"), **given_twice)


@pytest.mark.parametrize(
    "layout",
    [
        "year,bycatch,cv,lower,upper;2021,900,0.3,500,1600;2022,950,0.3,520,1700",
        "year,bycatch,bycatch_q025,bycatch_q975;2021,900,500,1600;2022,950,520,1700",
        "year,bycatch,bycatch min,bycatch max;2021,900,500,1600;2022,950,520,1700",
        "Year,Observed takes,Coverage,Estimated bycatch,CV;2021,12,0.01,900,0.3;2022,14,0.01,950,0.3",
        "Year,Bycatch,Strandings,PBR,Vessels;2021,900,1400,706,310;2022,950,1500,706,320",
        "Year,Bycatch,3-year mean,Cumulative;2021,900,880,900;2022,950,910,1850",
        "Year,Bycatch,Hunt;2021,900,700;2022,950,800",
        "Year,Bycatch,Status;2021,900,final;2022,950,provisional",
        "Year,Bycatch,Males,Females;2021,900,500,400;2022,950,500,450",
        "Year,N,CV,Bycatch;2021,76650,0.3,900;2022,,,950",
        "year,gillnet,gillnet_se,trawl,trawl_se;2021,800,90,100,20;2022,800,90,150,20",
        "year,gillnet est,gillnet obs,trawl est,trawl obs;2021,800,9,100,2;2022,800,9,150,2",
        "year,UK gillnet,French gillnet;2021,800,100;2022,800,150",
        "year,Pelagic trawl,Bottom trawl;2021,800,100;2022,800,150",
        "year,Northeast sink gillnet,Mid-Atlantic gillnet;2021,800,100;2022,800,150",
        "year,Fleet A,Fleet B;2021,800,100;2022,800,150",
        "year,gillnet,trawl,Other;2021,700,100,100;2022,700,100,150",
        "year,GNS,GTR,OTM;2021,700,100,100;2022,700,100,150",
        "year,bycatch North,bycatch South;2021,800,100;2022,800,150",
        "year,gillnet,trawl,Gesamt;2021,800,100,900;2022,800,150,950",
        "year,gillnet,hunt,total;2021,800,100,900;2022,800,150,950",
        "year,gillnet,gillnet LCI,trawl,trawl LCI,total;2021,800,5,100,3,900;2022,800,5,150,3,950",
        "year,country,gear,bycatch;2021,UK,net,800;2021,FR,pot,100;2022,UK,net,950",
        ",bycatch;2021,900;2022,950",
    ],
)
def test_a_plain_bycatch_table_needs_no_option(file, layout):
    assert history(file(lines(layout))) == [900, 950]


@pytest.mark.parametrize(
    ("layout", "headings"),
    [
        ("Year,Bycatch,Raised;2021,12,900;2022,14,950", ["Raised"]),
        ("Year,Bycatch,Estimate,CV;2021,12,900,0.3;2022,14,950,0.3", ["Estimate"]),
        ("Year,Bycatch,Mean,Lower,Upper;2021,12,900,500,1600;2022,14,950,520,1700", ["Mean"]),
        ("Year,Bycatch,Hochrechnung;2021,12,900;2022,14,950", ["Hochrechnung"]),
        ("Year,Bycatch,Revised;2021,1000,900;2022,1100,950", ["Revised"]),
        ("Year,Deaths,Total M/SI;2021,12,900;2022,14,950", ["Total M/SI"]),
        ("Year,Takes,Estimated takes from observers;2021,12,900;2022,14,950", ["Estimated takes from observers"]),
        ("Year,Takes,Bycatch in gillnet vessels;2021,12,900;2022,14,950", ["Bycatch in gillnet vessels"]),
        ("Year,Estimate,CV,Bycatch;2021,76650,0.3,900;2022,,,950", ["Bycatch"]),
        ("year,Nord,Süd,total;2021,800,100,900;2022,800,150,950", ["total"]),
        ("Year,Catch,Porpoises;2021,52000,900;2022,61000,950", ["Porpoises"]),
        ("Year,Dolphins,Total;2021,900,52000;2022,950,61000", ["Dolphins"]),
        ("Year,Bycatch A,Bycatch B;2021,900,1200;2022,950,1250", ["Bycatch A"]),
        ("Year,Bycatch low,Bycatch high;2021,700,900;2022,750,950", ["Bycatch high"]),
        ("Year,Bycatch (ratio),Bycatch (GAM);2021,700,900;2022,750,950", ["Bycatch (GAM)"]),
        ("Year,Bycatch (ICES),Bycatch (Pelagis);2021,900,1200;2022,950,1250", ["Bycatch (ICES)"]),
        ("Year,Bycatch logbooks,Bycatch cameras;2021,90,900;2022,95,950", ["Bycatch cameras"]),
        ("Year,Bycatch strandings,Bycatch cameras;2021,900,70;2022,950,80", ["Bycatch strandings"]),
        ("year,gillnet,gillnet v2;2021,800,900;2022,800,950", ["gillnet v2"]),
        ("year,gillnet,gillnet smoothed;2021,900,880;2022,950,930", ["gillnet"]),
        ("year,Gillnet,GNS;2021,900,880;2022,950,930", ["Gillnet"]),
        ("year,Set nets,Gillnets;2021,900,800;2022,950,800", ["Set nets"]),
        ("year,Gillnet,Trammel net,Passive traps;2021,800,100,900;2022,800,150,950", ["Passive traps"]),
        ("year,Bycatch I,Bycatch II;2021,900,800;2022,950,800", ["Bycatch I"]),
        ("year,Bycatch UK,Bycatch Scotland;2021,900,100;2022,950,100", ["Bycatch UK"]),
        ("year,Bycatch Baltic,Bycatch Denmark;2021,900,100;2022,950,100", ["Bycatch Baltic"]),
        ("year,Mortality,Serious injury;2021,850,50;2022,900,50", ["Mortality", "Serious injury"]),
        ("year,nets,gillnets;2021,900,800;2022,950,800", ["nets"]),
        ("year,trawl,pair trawl;2021,900,800;2022,950,800", ["trawl"]),
        ("year,Fishery bycatch GLM,Fishery bycatch GAM;2021,900,800;2022,950,800", ["Fishery bycatch GLM"]),
        ("year,gillnet,hunt;2021,800,100;2022,800,150", ["gillnet", "hunt"]),
        ("year,gillnet,High seas driftnet;2021,800,100;2022,800,150", ["gillnet", "High seas driftnet"]),
        ("year,bycatch DK,bycatch SE;2021,800,100;2022,800,150", ["bycatch DK", "bycatch SE"]),
        ("year,Porpoise,Grey seal,Total;2021,900,100,1000;2022,950,150,1100", ["Porpoise"]),
        ("year,Porpoise bycatch,Seal bycatch;2021,900,100;2022,950,150", ["Porpoise bycatch"]),
    ],
)  # fmt: skip
def test_rival_bycatch_columns_stop_until_they_are_named(file, layout, headings):
    path = file(lines(layout))
    assert set(headings) <= set(offered(stop(history, path), "bycatch"))
    assert history({"file": path, "columns": {"bycatch": headings}}) == [900, 950]


@pytest.mark.parametrize(
    "layout",
    [
        "Year,Hauls observed,Total hauls,Bycatch;2021,310,25000,12;2022,340,26000,14",
        "Year,Takes,Observer coverage;2021,12,0.013;2022,14,0.015",
        "Year,Takes,Estimated mortality (CV);2021,12,900 (0.3);2022,14,950 (0.3)",
        "Year,Takes,95% CI of the estimate;2021,12,500-1600;2022,14,520-1700",
        "Year,Bycatch,Lower,Upper;2021,12,500,1600;2022,14,520,1700",
        "Year,Bycatch (per 1000 hauls);2021,12;2022,14",
        "Year,Gear,Bycatch;2021,net,800;2021,pot,100;2021,All gears combined,900",
        "Year,Gear,Bycatch;2021,a,8;2021,b,1;2021,Alle,9;2022,a,8;2022,b,2;2022,Alle,10",
        "Year,Unit,Bycatch;2021,North,900;2022,South,950",
    ],
)
def test_a_table_without_the_whole_bycatch_gives_none(file, layout):
    with pytest.raises(InputError):
        history(file(lines(layout)))


def test_rows_of_one_year_are_added_only_when_the_user_says_that_they_are_parts(file):
    path = file(lines("Year,Land,Bycatch;2021,DK,800;2021,SE,100;2022,DK,950"))
    assert "Land" in offered(stop(history, path), "part")
    assert history({"file": path, "columns": {"fishery": "Land"}}) == [900, 950]
    assert history({"file": path, "where": {"Land": "DK"}}) == [800, 950]


@pytest.mark.parametrize(
    ("heading", "labels"), [("gear", ("GNS", "GTR", "OTB")), ("country", ("UK", "France", "Spain"))]
)
def test_a_total_that_a_join_has_repeated_is_not_added_up(file, heading, labels):
    totals = {2021: 190, 2022: 173}
    rows = [f"{year},{label},{total}" for year, total in totals.items() for label in labels]
    path = file("\n".join([f"year,{heading},bycatch", *rows]))
    assert "may be their total" in str(stop(read_bycatch, path))
    (one,) = read_bycatch({"file": path, "where": {heading: labels[0]}})
    assert one.bycatch.tolist() == [190, 173]
