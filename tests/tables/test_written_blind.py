"""Four sets of 50 model-written tables, with invented figures, made without sight of the lists.

The reader has since been mended for what they showed, so they no longer measure how it does on new
tables. Only a set that it has not met can do that.
"""

import json
from collections import Counter
from pathlib import Path

import pytest

from mse.errors import InputError
from mse.messages import collected
from mse.tables import read_abundance, read_mortality
from tests.tables.stops import stop

FOLDER = Path(__file__).with_name("written_blind")
TABLES = {
    one["file"]: one for one in map(json.loads, (FOLDER / "truth.jsonl").read_text().splitlines())
}
STOPS = {
    "ordinary-2/with_interval.csv": "decimals",
    "ordinary-2/years_across.xlsx": "years-across",
    "ordinary-2/nations_across.tsv": "years-across",
    "ordinary/years_across.csv": "years-across",
    "ordinary/gear_by_year.xlsx": "years-across",
}
# Laid out just as case 71 is, whose figures are the whole fleet's. Nothing tells the two apart.
WARNED_OF = "misleading/observer.csv"


def read(name):
    """The figures by area and year, or by year."""
    if TABLES[name]["kind"] == "surveys":
        found = read_abundance(FOLDER / name)
        rows = (row for one in found for row in zip(one.years, one.estimates, one.cvs, strict=True))
        return [figure for row in sorted(rows) for figure in row]
    totals = Counter()
    for stock in read_mortality(FOLDER / name, several=False):
        totals.update({str(year): take.animals for year, take in stock.totals.items()})
    return dict(totals)


def truth(name):
    figures = TABLES[name]["truth"]
    if isinstance(figures, list):
        figures = [figure for row in sorted(row[1:] for row in figures) for figure in row]
    return figures and pytest.approx(figures, abs=0.005)


@pytest.mark.parametrize("name", [one for one in TABLES if one.startswith("ordinary")])
def test_an_ordinary_table_needs_no_option(name):
    if name in STOPS:
        assert stop(read, name).code == STOPS[name]
    else:
        assert read(name) == truth(name)


@pytest.mark.parametrize(
    "name", [one for one in TABLES if one.startswith("mis") and one != WARNED_OF]
)
def test_a_table_that_would_mislead_stops_or_is_read_rightly(name):
    try:
        found = read(name)
    except InputError as error:
        assert Path(name).name in str(error)
    else:
        assert found == truth(name), TABLES[name]["why"]


def test_bycatch_beside_coverage_alone_is_warned_of():
    with collected() as told:
        read(WARNED_OF)
    assert "observed-bycatch" in [one.code for one in told]
