"""Tables that hold the wrong thing, and ordinary ones that look odd: several of each kind.

A layout is written with ";" between its rows. A stop must have a cure that gives the right value.
"""

# ruff: noqa: E501

import zipfile

import openpyxl
import pytest
import xlwt

from mse.messages import Option
from mse.tables import TableFile, read_abundance
from tests.tables.stops import choices, cured, estimates, history, offered, stop
from tests.tables.test_workbook import open_document

PORPOISE = {"species": "harbour-porpoise"}


def edited(path, old, new):
    with zipfile.ZipFile(path) as source:
        parts = {name: source.read(name) for name in source.namelist()}
    with zipfile.ZipFile(path, "w") as target:
        for name, part in parts.items():
            target.writestr(name.replace(old, new), part.replace(old.encode(), new.encode()))
    return path


@pytest.mark.parametrize(
    "layout",
    [
        "Year,Entanglement,Infectious disease,Starvation,Sum;2021,20,50,7,77;2022,24,60,9,93",
        "Year,Fishery interactions,Predation,Deaths;2021,20,50,70;2022,24,60,84",
        "Year,Dead,Released alive,Total;2021,20,5,25;2022,24,9,33",
        "Year,Cause of death,Deaths;2021,Bycatch,20;2021,Natural,150;2022,Bycatch,24;2022,Natural,160",
        "Year,Gear,Deaths;2021,Gillnet,20;2021,Natural causes,150;2022,Gillnet,24",
        "Year,Gillnet,Sick,Total;2021,20,150,170;2022,24,160,184",
        ",Cause of death,,;Year,Nets,Trauma,Total;2021,20,9,29;2022,24,8,32",
    ],
)
def test_other_causes_of_death_are_not_bycatch(table, layout):
    assert [20, 24] in cured(history, table(layout))


@pytest.mark.parametrize(
    "layout",
    [
        "Stranded porpoises, all causes;Year,Deaths;2021,170;2022,184",
        "Year,Deaths,of which natural;2021,170,150;2022,184,160",
        "Year,Mortality (natural);2021,150;2022,160",
        "Year,Type,Deaths;2021,natural,150;2022,natural,160",
        "Year,Age class,Bycatch;2021,Calves,15;2022,Calves,16",
    ],
)
def test_a_table_of_other_deaths_alone_stops(table, layout):
    stop(history, table(layout))


@pytest.mark.parametrize(
    ("read", "layout"),
    [
        (estimates, "Table 2. Abundance of Halichoerus grypus;year,N,cv;2020,900,0.2"),
        (estimates, "year,Abundance (common dolphins),cv;2020,900,0.2"),
        (estimates, "Stock,year,N,cv;Western North Atlantic gray seal,2020,900,0.2"),
        (estimates, "Art,year,N,cv;Phoca vitulina,2020,900,0.2"),
        (estimates, "Species,year,N,cv;Pusa hispida,2020,900,0.2"),
        (history, "year,Seal bycatch;2020,900"),
        (history, "Seabirds caught in gillnets;;year,bycatch;2020,900"),
        (history, "Taxon,year,bycatch;Pinnipeds,2020,900"),
    ],
)
def test_another_species_stops_unless_it_is_meant(table, read, layout):
    assert read(table(layout)) == [900]
    assert cured(read, table(layout), **PORPOISE) == [[900]]


def test_thousands_in_one_fishery_do_not_scale_the_others(table):
    path = table("year,Bycatch UK (thousands),Bycatch France;2020,1.2,300")
    assert [301_200] not in cured(history, path)


def test_a_sheet_is_named_for_another_species(workbook):
    path = workbook({"Grey seals": [["year", "N", "cv"], [2020, 900, 0.2]]})
    assert stop(estimates, path, species="harbour-seal").code == "other-species"
    assert estimates(path, species="grey-seal") == [900]


@pytest.mark.parametrize(
    "layout",
    [
        "Species,year,N,cv;Harbor porpoises,2020,900,0.2",
        "Species,year,N,cv;Marsouin commun,2020,900,0.2",
        "Survey of Seal Bay;year,N,cv;2020,900,0.2",
        "Area,year,N,cv;Dolphin Head,2020,900,0.2",
        "Area,year,N,cv;Thousand Islands,2020,900,0.2",
        "Area,year,N,cv;Calf of Man,2020,900,0.2",
        "year,N,cv,Unit;2020,900,0.2,individuals",
        "Abundance, including calves;year,N,cv;2020,900,0.2",
    ],
)
def test_words_that_agree_or_are_about_something_else_do_not_stop(table, layout):
    assert estimates(table(layout), **PORPOISE) == [900]


@pytest.mark.parametrize(
    ("read", "layout"),
    [
        (estimates, "year,N,se,Scale;2020,17.4,2.1,x 1000"),
        (estimates, "Measure,Year,Estimate,CV;Abundance ('000s),2020,17.4,0.1"),
        (estimates, "Year,N (1000s),CV;2020,17.4,0.1"),
        (estimates, "Year,N,CV;2020,17.4,0.1;Note: all figures in thousands"),
        (estimates, "Year,N,CV,Note;2020,17.4,0.1,in thousands"),
        (estimates, "Year,N,CV,Unit;2020,17.4,0.1,k"),
        (history, "year,bycatch,Einheit;2020,17.4,thousand individuals"),
        (history, "year,bycatch,Multiplier;2020,17.4,1000"),
    ],
)
def test_thousands_are_not_ones(table, read, layout):
    assert [17400] in cured(read, table(layout))


@pytest.mark.parametrize(
    ("read", "layout"),
    [
        (history, "year,catch,unit;2020,17,tonnes"),
        (estimates, "year,estimate,cv,units;2020,170,0.1,animals per 1000 km2"),
        (estimates, "year,estimate,cv,unit;2016,152000,0.1,animals;2020,174,0.1,thousands"),
        (estimates, "year,estimate,cv,unit;2020,17,0.1,millions"),
    ],
)
def test_other_units_are_never_offered_as_thousands(table, read, layout):
    assert offered(stop(read, table(layout)), "thousands") == []


@pytest.mark.parametrize(
    "layout",
    [
        "Grey seal pup production, Orkney;Year,Estimate,CV;2020,900,0.1",
        "Pups of Orkney and Shetland, from the air;Year,Abundance,CV;2020,900,0.1",
        "Year,Age class,N,CV;2020,Pups,900,0.1",
        "Year,Pups born,CV;2020,900,0.1",
        "Year,Adult abundance,CV;2020,900,0.1",
    ],
)
def test_one_age_class_is_the_stock_only_with_the_share_seen(table, layout):
    error = stop(estimates, table(layout))
    assert Option("seen", "SHARE") in [cure.option for cure in error.messages[0].cures]
    for choice in choices(error):  # only by answering what it says
        if {"all_ages", "remarks"}.isdisjoint(one.name for one in (choice, *choice.besides)):
            stop(estimates, TableFile.of(table(layout)).choosing(choice))
    assert estimates(table(layout), counts=True) == [900]


@pytest.mark.parametrize(
    "layout",
    [
        "Year,Nets,Pots,All gears;2021,80,20,100;2022,90,20,110;2023,NA,NA,0",
        "Year,Fishery,Bycatch;2021,nets,100;2021,Total,100;2022,nets,110;2022,Total,110;2023,nets,;2023,Total,0",
        "Year,UK,France,Total;2020,,,0;2021,80,20,100;2022,90,20,110",
    ],
)
def test_a_year_that_nobody_filled_in_is_not_a_zero(table, layout):
    assert history(table(layout)) == [100, 110]


@pytest.mark.parametrize("cell", ['"455\n510"', "455  510", '"1,200\r\n300"', '"455\t510"'])
def test_two_numbers_in_a_cell_of_text(file, cell):
    assert "B2" in str(stop(estimates, file(f"year,N,cv\n2020,{cell},0.2\n")))


def test_naming_the_total_does_not_make_its_zeros_figures(table):
    path = table("Year,Nets,Pots,Total;2021,80,20,100;2022,,,0")
    assert history({"file": path, "columns": {"bycatch": "Total"}}) == [100]


def test_two_numbers_in_two_colours(workbook):
    def finish(book, sheet):
        sheet.write_rich_string("B2", "455 ", book.add_format({"font_color": "red"}), "510")

    path = workbook({"S": [["year", "N", "cv"], [2020, None, 0.2]]}, finish)
    assert "B2" in str(stop(estimates, path))


def test_a_number_that_is_struck_out(workbook):
    def finish(book, sheet):
        sheet.write("B2", 455, book.add_format({"font_strikeout": True}))

    path = workbook({"S": [["year", "N", "cv"], [2020, None, 0.2]]}, finish)
    assert "struck out" in str(stop(estimates, path))


def test_a_value_under_a_merge_across_in_xlsx(workbook):
    def finish(book, sheet):
        sheet.merge_range("B2:C2", 30)
        sheet.write("C2", 12)

    rows = [["year", "gillnet", "trawl"], [2022], [2023, 24, 6]]
    assert history(workbook({"B": rows}, finish)) == [30, 30]


def test_a_value_under_a_merge_down_in_xls(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("B", cell_overwrite_ok=True)
    sheet.write_merge(1, 2, 2, 2, 30)
    for row, cells in enumerate(
        [["year", "gear", "bycatch"], [2022, "net", 30], [2022, "pot", 12]]
    ):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(tmp_path / "b.xls")
    assert history(tmp_path / "b.xls") == [30]


@pytest.mark.parametrize(
    ("first", "second"),
    [("North-Sea", "North Sea"), ("Côte d'Opale", "Cote d’Opale"), ("27.4.a", "27.4a"), ("N. Sea", "<b>N Sea</b>")],
)  # fmt: skip
def test_one_area_in_two_spellings_is_one(table, first, second):
    (one,) = read_abundance(table(f"area,year,N,cv;{first},2016,900,0.2;{second},2022,800,0.2"))
    assert one.years.tolist() == [2016, 2022]


@pytest.mark.parametrize(("first", "second"), [("Skagerrak", "Skagerak"), ("North", "Nroth")])
def test_a_slip_in_an_area_stops(table, first, second):
    path = table(f"area,year,N,cv;{first},2016,900,0.2;{second},2022,800,0.2")
    assert cured(estimates, path) == [[900, 800]]


@pytest.mark.parametrize(
    ("first", "second"), [("Iceland", "Ireland"), ("VIIb", "VIIIb"), ("4.1", "41"), ("A", "A+")]
)
def test_areas_that_are_alike_stay_two(table, first, second):
    path = table(f"area,year,N,cv;{first},2016,900,0.2;{second},2022,800,0.2")
    assert [one.area for one in read_abundance(path)] == [first, second]


@pytest.mark.parametrize(
    ("read", "layout", "right"),
    [
        (history, "Year,Trips with a death,Vessels;2021,40,6", [40]),
        (estimates, "Year,Sightings,Nmin,CV;2021,40,6200,0", [6200]),
        (estimates, "Year,Abundance,Corrected,Relative total,CV;2021,40,50,6200,0.1", [6200]),
    ],
)
def test_every_numeric_column_is_offered(table, read, layout, right):
    assert right in cured(read, table(layout))


@pytest.mark.parametrize(
    "headings",
    [
        "Bycatch 27.7.e,Bycatch 27.8.a",
        "removals_quarter_1,removals_quarter_2",
        "Bycatch (summer),Bycatch (winter)",
        "Female bycatch,Male bycatch",
        "bycatch adults,bycatch juveniles",
        "bycatch Jan,bycatch October",
        "gillnet Q3,gillnet Q4",
    ],
)
def test_parts_are_summed(table, headings):
    assert history(table(f"year,{headings};2003,100,3;2004,120,4")) == [103, 124]


@pytest.mark.parametrize(
    ("read", "layout"),
    [
        (history, "Year,% observed,Removals;2003,5,10;2004,4,12"),
        (history, "year,bycatch,coverage;2003,10,0.05;2004,12,0.04"),
        (estimates, "year,N,cv,Entered by;2003,10,0.2,Ann;2004,12,0.2,Bob"),
        (estimates, "Chief scientist,year,N,cv;A. Smith,2003,10,0.2;B. Jones,2004,12,0.2"),
    ],
)
def test_coverage_or_a_person_is_no_obstacle(table, read, layout):
    assert read(table(layout)) == [10, 12]


@pytest.mark.parametrize(
    ("read", "layout"),
    [
        (history, "Fishery,X2019,X2020,X2021;gillnet,40,52,46"),
        (history, "Area,Gear,bycatch 2019,bycatch 2020;North,net,40,52"),
        (history, "Species,Area,Gear,2019,2020;Porpoise,North,net,40,52"),
        (estimates, "Area,N_2005,CV_2005,N_2016,CV_2016;North,900,0.2,800,0.3"),
    ],
)
def test_years_across_are_told_so(table, read, layout):
    assert "the years run across" in str(stop(read, table(layout)))


@pytest.mark.parametrize(
    ("read", "layout"),
    [
        (estimates, "Porpoise surveys;1994,2010,0.14;2005,1990,0.2"),
        (estimates, "North,1994,341366,0.14;North,2005,375358,0.2"),
        (history, "2019,2010;2020,1985"),
        (history, "Porpoises caught;2019,40;2020,52"),
    ],
)
def test_a_table_with_no_header_is_told_so(table, read, layout):
    assert "no row names the columns" in str(stop(read, table(layout)))


def test_per_cent_cells_in_open_document(tmp_path):
    cell = {"valuetype": "percentage", "value": 0.18, "p": "18%"}
    path = open_document(tmp_path / "s.ods", [["year", "N", "%CV"], [2020, 900, cell]])
    assert read_abundance(path)[0].cvs.tolist() == [0.18]


def test_per_cent_cells_in_xls(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("S")
    for column, cells in enumerate([("year", 2020), ("N", 900), ("CV percent", 0.18125)]):
        sheet.write(0, column, cells[0])
        sheet.write(1, column, cells[1], xlwt.easyxf(num_format_str="0.0%" if column == 2 else "0"))
    book.save(tmp_path / "s.xls")
    assert read_abundance(tmp_path / "s.xls")[0].cvs.tolist() == [0.18125]


SURVEYS = [["year", "N", "cv", "remark"], [2016, 900, 0.2], [2022, 800, 0.2]]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("worksheets/sheet1.xml", "Worksheets/Data.XML"),
        ('Target="worksheets', 'Target="/xl/worksheets'),
    ],
)  # fmt: skip
def test_the_parts_of_a_workbook_may_have_other_names(workbook, old, new):
    assert estimates(edited(workbook({"S": SURVEYS}), old, new)) == [900, 800]


@pytest.mark.parametrize("odd", ["<v>1e999</v>", "<f>1/0</f>", "<v>-5</v>"])
def test_an_odd_cell_that_is_not_used_stops_nothing(workbook, odd):
    def finish(book, sheet):
        sheet.write("D2", 77777, book.add_format({"num_format": "hh:mm"}))

    path = edited(workbook({"S": SURVEYS}, finish), "<v>77777</v>", odd)
    assert estimates(path) == [900, 800]


def test_an_odd_cell_in_open_document(tmp_path):
    cell = {"valuetype": "date", "datevalue": "0000-00-00", "p": "?"}
    path = open_document(tmp_path / "s.ods", [SURVEYS[0], [2016, 900, 0.2, cell]])
    assert estimates(path) == [900]


def test_a_stray_cell_in_the_last_corner_of_open_document(tmp_path):
    far = [{"numbercolumnsrepeated": 16000}, "x"]
    path = open_document(tmp_path / "s.ods", [*SURVEYS, [{"stylename": "gap"}], far])
    old = '<table:table-row><table:table-cell table:style-name="gap"/>'
    edited(path, old, '<table:table-row table:number-rows-repeated="1048000"><table:table-cell/>')
    assert estimates(path) == [900, 800]


def test_a_merge_of_everything_is_refused(workbook):
    def finish(book, sheet):
        sheet.merge_range("A1:B2", "Notes")
        sheet.write("XFD1048576", 1)

    path = edited(workbook({"S": SURVEYS, "Other": []}, finish), "A1:B2", "A1:XFC1048575")
    assert stop(estimates, path).code == "too-large"


def test_a_stray_number_below_the_data_is_named(tmp_path):
    book = openpyxl.Workbook()
    for row in SURVEYS:
        book.active.append(row)
    book.active["B900000"] = 5
    book.save(tmp_path / "s.xlsx")
    assert "row 900000" in str(stop(estimates, tmp_path / "s.xlsx"))


def test_a_sheet_that_the_library_cannot_find_is_not_passed_over(workbook):
    path = workbook({"S": SURVEYS, "Bycatch": [["year", "bycatch"], [2020, 5]]})
    edited(path, 'Target="worksheets/sheet2', 'Target="worksheets/Sheet2')
    assert "use Save As" in str(stop(estimates, path))
