import codecs
import math

import pandas as pd
import pytest
from scipy import stats

from mse.errors import InputError
from mse.tables import read_abundance
from tests.tables.stops import cured, estimates, stop, told

CLEAN = "year,estimate,cv\n1994,341366,0.14\n2006,180075,0.272\n"
EXPECTED = ([1994, 2006], [341366, 180075], [0.14, 0.272])


def values(surveys):
    return surveys.years.tolist(), surveys.estimates.tolist(), surveys.cvs.tolist()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        codecs.BOM_UTF8 + CLEAN.encode(),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-32"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\r\n"),
        "Année;Abondance;CV\n1994;341\xa0366;0,14\n2006;180\xa0075;0,272".encode("cp1252"),
        "sep=;\nYEAR;N;CV\n1994;341.366;14 %\n2006;180.075;27,2 %\n",
        'Year,Abundance,C.V.\n1994,"341,366",14%\n2006,"180,075",27.2%\n',
        "year,estimate,CV (%)\n1994,341'366,14\n2006,1.80075E+05,27.2\n",
        "year,estimate,cv_percent\n1994,341366,14\n2006,180075,27.2\n",
        "year,N,cv\n(yr),(animals),%\n1994,341366,14\n2006,180075,27.2\n",
        "year,N,cv\n-,-,-\n1994,341366,0.14\n2006,180075,0.272\n",
        "Surveys, 1994, 2006\n\n" + CLEAN + "\n,,\nSource: Hammond et al., 2013, 2\n",
        "Area,North Sea\nYear,2020\n" + CLEAN + "1 From the ship survey\nMean,260720,0.2\n",
        ",Abundance,\nSurvey year,Estimate,CV\n1994,341366,0.14\n2006,180075,0.272\n",
        "Year,Abundance,\n,Estimate,CV\n1994,341366,0.14\n2006,180075,0.272\n",
        "cv,notes,N,year\n0.272,ship,180075,2006\n\n0.14,,341366,1994\n,,521441,Total\n",
        "year,N¹,cv\n1994*,341366²,0.14 [a]\n2006 ᵃ,180075 ¹˒²,0.272†\n¹ All ages\n",
        "season,N,cv\n1994/95,341366,0.14\n2006-2007,180075,0.272\n",
        "year,N,cv,bycatch\n1994,341366,.14,5\n1995,,,6\n1996,NA,NA,7\n2006.0,180075,.272,8\n",
        '"","year","estimate","cv"\n"1",1994,341366,0.14\n"2",2006,180075,0.272\n',
        '"year" "estimate" "cv"\n"1" 1994 341366 0.14\n"2" 2006 180075 0.272\n',
        "| year | N | cv |\n|---|---|---|\n| 1994 | 341366 | 0.14 |\n| 2006 | 180075 | 0.272 |\n",
        "year,estimate,n,cv,Area (km²)\n1994,341366,7,0.14,5000\n2006,180075,9,0.272,6000\n",
        CLEAN.replace("2006", "# resurveyed\n２００６"),
    ],
)
def test_each_way_of_saving_gives_the_same_surveys(file, content):
    (surveys,) = read_abundance(file(content))
    assert values(surveys) == EXPECTED
    assert surveys.area is None


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("year,N,cv\n2006,180075,27\n", r"cell C2\): a CV of 27 .* 27% or 0.27"),
        ("year,N,cv %\n2006,180075,0.27\n", r"C2.*looks like a fraction"),
        ("year;N;cv\n2006;1,547;27%\n", r"B2.*1547 or 1.547"),
        ("year;N;cv\n2006;180,075;0,27\n", r"B2.*180075 or 180.075"),
        ("year\tN\tcv\n2006\t180.075\t0.27\n", r"B2.*ambiguous"),
        ("year,N,cv\n2006,180,075,0.27\n", "line 2.*more cells"),
        ("year,N,cv,\n2006,180075,0,27\n", "line 2.*more cells"),
        ("year,N,cv,note\n1994,5000,0.2,\n2006,180075,0,27,\n", "line 3.*more cells"),
        (CLEAN + "1994,5,0.2\n", "A4.*1994 is repeated from line 2"),
        (CLEAN + ",5,0.2\n", "A4.*blank"),
        (CLEAN + "2016,,0.2\n", "B4.*estimate is missing"),
        (CLEAN + "2016,500,\n", "C4.*no CV"),
        (CLEAN + "2016,-5,0.2\n", "B4.*below 0"),
        (CLEAN + "2016,10³,0.2\n", "power of ten"),
        (CLEAN + "2016,1.8×10⁵,0.2\n", "B4.*not a number"),
        (CLEAN + "2016,500 2,0.2\n", "B4.*not a number"),
        (CLEAN + "2016,50%,0.2\n", "B4.*percentage"),
        (CLEAN + "2016a,500,0.2\n", "A4.*not a year"),
        (CLEAN + "SCANS III survey of 2016,500,0.2\n", "A4.*not a year"),
        (CLEAN + "July 2016,ca. 500,tbc\n", "A4.*not a year"),
        (CLEAN + "\nJuly 2016,ca. 500,tbc\n", "A5.*not a year"),
        (CLEAN + "2005-2007,500,0.2\n", "A4.*one year"),
        (CLEAN + "16,500,0.2\n", "A4.*four digits"),
        (CLEAN + "2016-07-01,500,0.2\n", "A4.*is a date"),
        (CLEAN + "\n" + CLEAN, "line 5: a second table"),
        (CLEAN + "Celtic Sea\n2016,500,0.2\n", "line 4: 'Celtic Sea' stands among"),
        ('year,N,cv,note\n1994,5,0.2,"ship\n2006,6,0.2,air\n', "line 2.*quotation mark"),
        ("year,N (thousands),cv\n2006,180,0.27\n", "not be single animals"),
        ("year,N,cv\n,'000,\n2006,180,0.27\n", "not be single animals"),
        ("year,N (log),cv\n2006,12.1,0.27\n", "'log' in"),
        ("Abundance in thousands\nyear,N,cv\n2006,180,0.27\n", "the title says"),
        ("Year,Abundance,,CV\n,Males,Females,\n2006,5,6,0.2\n", "'males' in"),
        ("year,N,cv,se\n2006,1000,0.27,100\n", "implies 0.1"),
        ("year,N,se\n2006,180075,0.27\n", "too small"),
        ("year,N,se\n2006,180,48980\n", "far larger"),
        ("year,N (1000),cv\n2006,180,0.27\n", "not be single animals"),
        ("year,N,lower,upper\n2006,100,120,300\n", "does not surround"),
        ("year,N,lower,upper\n2006,100,0,200\n", "stops at 0"),
        ("year,N,CI\n2006,100,wide\n", "C2.*not an interval"),
        ("year,N\n2006,100\n", "Add 'cv', or 'se'"),
        ("year,1994,2006\nN,5,6\ncv,0.1,0.2\n", "run across"),
        ("2006,180075,0.272\n", "no row names the columns"),
        ("species,year,N,cv\nseal,1994,5,0.2\nwhale,2006,6,0.2\n", "both 'seal' and 'whale'"),
        ("area,year,N,cv\n52000,1994,5,0.2\n61000,2006,6,0.2\n", "size of an area"),
        ("area,year,N,cv\nA,1994,5,0.2\n,2006,6,0.2\n", "A3.*blank"),
        ("year,N,cv\n", "no rows of data"),
        ("", "empty"),
        (b"%PDF-1.7", "not a plain text"),
        (b"PK\x03\x04broken", "cannot be opened as a workbook"),
    ],
)
def test_doubt_names_the_place_and_cause(file, content, message):
    with pytest.raises(InputError, match=message) as error:
        read_abundance(file(content))
    assert "data.csv" in str(error.value)


def test_standard_error_stands_in_for_a_cv(file):
    (surveys,) = read_abundance(file("year,N,CV,Std. Error\n1994,1000,0.3,\n2006,2000,,500\n"))
    assert surveys.cvs.tolist() == [0.3, 0.25]


@pytest.mark.parametrize(
    "layout",
    [
        "year,N,lower,upper\n2006,180075,{:.0f},{:.0f}",
        "year,N,Lower 95% CI,Upper 95% CI\n2006,180075,{:.0f},{:.0f}",
        "year,N,ci_low,ci_high\n2006,180075,{:.0f},{:.0f}",
        "Year,N,95% CI,\n,,Lower,Upper\n2006,180075,{:.0f},{:.0f}",
        "year\tN\t95% CI\n2006\t180075\t{:,.0f} – {:,.0f}",
        'year,N,CI (95%)\n2006,180075,"({:.0f}, {:.0f})"',
    ],
)
def test_an_interval_gives_back_the_cv_that_made_it(file, layout):
    lognormal = stats.lognorm(math.sqrt(math.log1p(0.272**2)), scale=180075)
    for distribution in (lognormal, stats.norm(180075, 0.272 * 180075)):
        (surveys,) = read_abundance(file(layout.format(*distribution.interval(0.95))))
        assert surveys.estimates[0] == 180075
        assert surveys.cvs[0] == pytest.approx(0.272, abs=1e-5)


def test_areas_are_kept_apart_whatever_their_case(file):
    text = "Region,year,N,cv\nCôte,2006,5,.1\nNA,2006,7,.3\nCÔTE,1994,6,.2\nTotal,2006,12,.1\n"
    first, second = read_abundance(file(text.encode("cp1252")))
    assert (first.area, values(first)) == ("Côte", ([1994, 2006], [6, 5], [0.2, 0.1]))
    assert (second.area, values(second)) == ("NA", ([2006], [7], [0.3]))
    assert "'Total'" in told(read_abundance, file(text))[0]


def test_a_zero_estimate_needs_no_cv(file):
    (surveys,) = read_abundance(file("year,N,cv\n1994,0,\n2006,40,1.200\n"))
    assert values(surveys) == ([1994, 2006], [0, 40], [0, 1.2])


def test_a_data_frame_is_read_like_a_file():
    frame = pd.DataFrame({"Year": [2006, 2000, 1994], "N": [180075, None, 341366]})
    frame["cv"] = ["27.2%", None, 0.14]
    assert values(read_abundance(frame.set_index("Year"))[0]) == EXPECTED


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: no such file"):
        read_abundance(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="a folder"):
        read_abundance(tmp_path)


def test_two_digit_years_that_would_sort_wrongly_are_refused(file):
    with pytest.raises(InputError, match=r"cell A\d.*from 16 to 94.*four digits"):
        read_abundance(file("year,N,cv\n94,500,0.3\n16,400,0.2\n"))
    (counted,) = read_abundance(file("year,N,cv\n0,500,0.3\n30,400,0.2\n60,300,0.2\n"))
    assert counted.years.tolist() == [0, 30, 60]


def test_points_that_may_mark_thousands_are_one_question(file):
    path = file("year,N,cv\n2001,90,0.3\n2005,21.500,0.3\n2016,18.250,0.2\n")
    assert cured(estimates, path) == [[90, 21.5, 18.25], [90, 21500, 18250]]


def test_percentages_with_no_sign_are_one_question(file):
    def cvs(table):
        return read_abundance(table)[0].cvs.tolist()

    assert cured(cvs, file("year,N,cv\n2001,90,27\n2005,95,2\n")) == [[0.27, 0.02], [27, 2]]


def test_every_faulty_cell_of_a_column_is_told_at_once(file):
    error = stop(read_abundance, file("year,N,cv\n2001,ca. 90,0.3\n2005,80,0.3\n2016,>5,0.2\n"))
    assert [message.place[0].cell[-3:-1] for message in error.messages] == ["B2", "B4"]


def test_an_interval_is_read_at_its_own_level(file):
    ends = stats.lognorm(math.sqrt(math.log1p(0.4**2)), scale=1000).interval(0.8)
    path = file("year,N,lower (80%),upper (80%)\n2006,1000,{:.2f},{:.2f}".format(*ends))
    assert read_abundance(path)[0].cvs[0] == pytest.approx(0.4, abs=1e-4)


def test_a_status_of_unknown_is_a_status(file):
    (surveys,) = read_abundance(file("year,N,cv,status\n2020,900,0.2,unknown\n"))
    assert surveys.status == "unknown"
