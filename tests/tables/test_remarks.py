"""Free text and the labels of rows: what is known reads, and anything else is asked about."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mse.assessment.data import Reader
from mse.assessment.schema import ModelSettings
from mse.files import bundled
from mse.tables import TableFile, tables_from_flags
from tests.tables.stops import choices, cured, estimates, history, stop

LAYOUTS = {
    "surveys": (estimates, "Year,Abundance,CV", "2020,900,0.2"),
    "bycatch": (history, "Year,Bycatch", "2020,900"),
}


def saying(file, kind, where, text):
    """A reader, and a table that has `text` as its title, as its footnote or under a heading."""
    read, header, row = LAYOUTS[kind]
    if where == "title":
        return read, file(f'"{text}"\n\n{header}\n{row}\n')
    if where == "footnote":
        return read, file(f'{header}\n{row}\n\n"{text}"\n')
    return read, file(f'{header},{where}\n{row},"{text}"\n')


def each(texts):
    return [(*key, text) for key, own in texts.items() for text in own.split("|")]


HARMLESS = {
    ("surveys", "title"): "Harbour porpoise abundance in the Belt Sea, 1994-2022"
    "|Table 3. Abundance estimates of bottlenose dolphins in the Moray Firth"
    "|Grey Seal Population Estimates|HARBOUR SEAL ABUNDANCE|Sado Estuary bottlenose dolphins"
    "|Hector's dolphin (Cephalorhynchus hectori) abundance, Banks Peninsula"
    "|Summary of aerial surveys off Skagen|Prepared for the ASCOBANS Advisory Committee, 2024"
    "|Ringed seal (Pusa hispida) survey results|Best estimates of abundance with CVs"
    "|Last updated 12 March 2024|Minke whale abundance from shipboard line-transect surveys",
    ("surveys", "footnote"): "Source: Hammond et al. (2021)|CV = coefficient of variation"
    "|Data from the national monitoring programme|Contact: j.smith@example.org"
    "|Source: Sea Mammal Research Unit, University of St Andrews|¹ Gilles et al. 2023"
    "|Surveys were flown in July by the Marine Institute|All estimates are corrected for g(0)"
    "|The 2022 estimate is provisional.|Figures are numbers of animals",
    ("surveys", "Notes"): "Good weather|Aerial survey in July|See Smith et al. 2019|R/V Dana"
    "|First survey|Same method as 2016|Published in 2022|Final|Checked by AB|Calm seas",
    ("surveys", "Source"): "Smith 2019|NOAA Tech. Memo. 271|Jones & Lee (2021)|unpublished",
    ("surveys", "Method"): "Line transect|Photo-ID|Aerial|MRDS",
    ("surveys", "Vessel"): "Belgica|Celtic Explorer",
    ("bycatch", "title"): "Estimated annual bycatch of harbour porpoises in Norwegian gillnets"
    "|Common dolphin bycatch, Bay of Biscay, 2015-2023|Total bycatch by year"
    "|Annex 4: seals killed in Swedish fisheries|Bycatch estimates (number of animals)",
    ("bycatch", "footnote"): "Source: ICES WGBYC 2023|Compiled by Anna Berg, 3 May 2024"
    "|All figures are raised to the whole fleet.|Data provided by the Directorate of Fisheries",
    ("bycatch", "Comments"): "provisional|final figure|Annual report 2021|verified|revised",
    ("bycatch", "Source"): "Observer programme|Ministry of Fisheries|WGBYC 2022",
}
MISLEADING = {
    ("surveys", "title"): "Weaned grey seals|Grey Seal Weaners|GREY SEAL WEANERS|Number of Pups"
    "|Figures in Thousands|Abundance (x 100)|Estimates are lower confidence limits"
    "|Marked dolphins|Common and striped dolphins|Seal counts|Abundance with 80% CI"
    "|Bestand der Jungtiere|Surface estimates|Small cetacean abundance"
    "|Marine mammals and seabirds",
    ("surveys", "footnote"): "CV = standard error|Not corrected for g(0)|* Kattegat"
    "|Source: Smith 2019; values in hundreds|Abundance = number of herds"
    "|Estimates are for the Kattegat"
    "|The 2020 estimate is from the 2016 survey",
    ("surveys", "Notes"): "Same as 2016|2016 survey|North Sea|YOY|Interpolated|Carried forward",
    ("surveys", "Source"): "Interpolated|Pup survey 2019|expert guess",
    ("surveys", "Method"): "Haul-out count|Minimum number alive",
    ("surveys", "Survey"): "SCANS July 2016 pilot|Partial",
    ("surveys", "Status"): "projected",
    ("surveys", "Area"): "northern third",
    ("surveys", "Species"): "Grey seal pups|Unidentified and common dolphins",
    ("bycatch", "title"): "Bycatch since 2015|Bycatch, January to June 2020|Fraction of bycatch"
    "|Bycatch recorded by observers|Dolphin and porpoise bycatch|Five-year totals",
    ("bycatch", "footnote"): "A code of 900 = not monitored|Each figure covers two years"
    "|Figures are for gillnets",
    ("bycatch", "Comments"): "YTD|to 31 May 2020|gillnets|2019 and 2020|x10|Q1|3 vessels",
    ("bycatch", "Period"): "2016-2020",
    ("bycatch", "Unit"): "t|10|dozens|events",
    ("bycatch", "Fishery"): "Gillnet (sampled boats)",
}


@pytest.mark.parametrize(("kind", "where", "text"), each(HARMLESS))
def test_ordinary_text_needs_no_option(file, kind, where, text):
    read, path = saying(file, kind, where, text)
    assert read(path) == [900]


@pytest.mark.parametrize(("kind", "where", "text"), each(MISLEADING))
def test_other_text_is_quoted_and_one_option_passes_it(file, kind, where, text):
    read, path = saying(file, kind, where, text)
    assert text in str(stop(read, path))
    assert read({"file": path, "columns": {"remarks": "read"}}) == [900]


@given(
    harmless=st.sampled_from([one for one in each(HARMLESS) if "@" not in one[2]]),
    word=st.from_regex(r"[bdgkz][aeiou][bdgkz][aeiou]{2}[qz]", fullmatch=True),
    data=st.data(),
)
def test_an_unknown_word_anywhere_in_any_text_stops(tmp_path_factory, harmless, word, data):
    def file(content):
        path = tmp_path_factory.getbasetemp() / "said.csv"
        path.write_text(content, "utf-8")
        return path

    kind, where, text = harmless
    pieces = text.split()
    pieces.insert(data.draw(st.integers(0, len(pieces))), word)
    assert word in str(stop(*saying(file, kind, where, " ".join(pieces))))


def test_one_stop_has_the_remarks_and_the_columns_and_one_cure_serves_both(table):
    path = table("Weaned seals;;Year,Bycatch,Wetter,Notes;2020,900,gut,half")
    error = stop(history, path)
    assert all(word in str(error) for word in ("Weaned", "Wetter", "half"))
    assert history(TableFile.of(path).choosing(choices(error)[0])) == [900]


def test_to_name_the_values_is_not_to_have_read_the_title(table):
    path = table("Figures in thousands;;Year,Bycatch;2020,9")
    assert cured(history, {"file": path, "columns": {"bycatch": "Bycatch"}}) == [[9000], [9]]


def test_the_option_is_printed_and_serves_both_of_two_tables(table):
    path = table("Year,N,CV,Bycatch,Notes;2020,900,0.2,5,half")
    alone = tables_from_flags({"abundance": path}, [], [])["abundance"]
    assert "--column remarks=read" in str(stop(estimates, alone))
    both = tables_from_flags({"abundance": path, "bycatch": path}, ["remarks=read"], [])
    assert (estimates(both["abundance"]), history(both["bycatch"])) == ([900], [5])
    assert "'read'" in str(stop(history, {"file": path, "columns": {"remarks": "Notes"}}))


def test_a_sheet_of_notes_is_heard(workbook):
    rows = [["year", "bycatch"], [2020, 9]]
    assert history(workbook({"Data": rows, "About": [["Source: ICES WGBYC"]]})) == [9]
    path = workbook({"Data": rows, "About": [["Figures in thousands"]]})
    assert cured(history, path) == [[9000], [9]]


@pytest.mark.parametrize(
    ("data", "name"),
    [
        ("maturity", "coda-ages"),
        ("maturity", "dusky-dolphin-maturity"),
        ("bycatch_deaths", "coda-ages"),
        ("pregnancy", "coda-pregnancy"),
    ],
)
def test_the_titles_of_our_own_samples_are_harmless(data, name):
    table = TableFile.of(bundled.folder() / "data" / f"{name}.csv")
    assert len(Reader(ModelSettings()).read(data, table)) > 5


@pytest.mark.parametrize("remarks", ["raised to the whole fleet/", "2019 estimate/2019 estimate"])
def test_what_is_harmless_in_one_row_may_cast_doubt_on_another(table, remarks):
    first, second = remarks.split("/")
    assert history(table(f"Year,Bycatch,Notes;2019,900,{first}")) == [900]
    stop(history, table(f"Year,Bycatch,Notes;2019,900,{first};2020,900,{second}"))


def test_months_may_be_numbered(table):
    rows = ";".join(f"2020,{month},2" for month in range(1, 13))
    assert history(table(f"Year,Month,Bycatch;{rows}")) == [24]


def test_an_area_that_is_the_sum_of_two_others(table):
    rows = ";".join(
        f"{area},2020,{n},0.2" for area, n in zip("ABCD", (910, 720, 55, 1630), strict=True)
    )
    assert "'D' may count the same" in str(stop(estimates, table(f"Area,Year,N,CV;{rows}")))


def two_rows(heading, labels):
    first, second = labels.split("/")
    return f"Year,{heading},Bycatch;2020,{first},100;2020,{second},3"


@pytest.mark.parametrize(
    ("heading", "labels"),
    [
        ("Gear", "Gillnets/Bottom trawl"),
        ("Fishery", "Cod gillnet fishery/Monkfish gillnet fishery"),
        ("Fleet", "A/B"),
        ("Country", "FR/ES"),
        ("Sex", "F/M"),
        ("Gear", "GNS/Other gears"),
    ],
)
def test_rows_that_are_known_to_be_apart_are_added(table, heading, labels):
    assert history(table(two_rows(heading, labels))) == [103]


@pytest.mark.parametrize(
    ("heading", "labels"),
    [
        ("Gear", "Passive gears/Gillnet"),
        ("Gear", "Gillnet/Trawl (last year's)"),
        ("Fishery", "Inshore/Gillnet"),
        ("Fishery", "Smith/Jones"),
        ("Country", "EU/France"),
        ("Country", "Spain/Galicia"),
        ("Sex", "Females/Pregnant"),
    ],
)
def test_other_rows_are_added_only_when_their_column_is_named(table, heading, labels):
    found = cured(history, table(two_rows(heading, labels)))
    assert all(one in found for one in ([103], [100], [3]))


@pytest.mark.parametrize(
    "areas",
    [
        "UK/Scotland",
        "Orkney/Orkney and Shetland",
        "North/Whole area",
        "North/Combined",
        "Bay May/Bay June",
    ],
)
def test_areas_that_may_overlap_are_asked_about(table, areas):
    first, second = areas.split("/")
    stop(estimates, table(f"Area,Year,N,CV;{first},2020,900,0.2;{second},2020,800,0.2"))
