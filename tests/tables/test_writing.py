"""Tables that the program writes come back bit for bit, with no doubts."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from mse.errors import InputError
from mse.files.grid import tidy
from mse.messages import collected
from mse.tables import (
    BycatchSeries,
    Surveys,
    TableFile,
    read_abundance,
    read_bycatch,
    write_bycatch,
    write_surveys,
)

NAMES = st.lists(st.text(min_size=1).map(tidy).filter(bool), min_size=1, max_size=3, unique=True)


@given(
    areas=NAMES | st.just([None]),
    rows=st.lists(st.tuples(st.floats(0, 1e12), st.floats(0, 100)), min_size=1, max_size=3),
)
@example(areas=["2040", "2050"], rows=[(100, 4.0), (180.075, 0.2)])
@example(areas=["Total", "=1+1", "'=1", "NA", "Pups", "# a", "a*"], rows=[(0, 0), (5, 10 / 3)])
def test_any_stock_is_read_back_as_it_was_written(tmp_path_factory, areas, rows):
    folder = tmp_path_factory.getbasetemp()
    years, (numbers, cvs) = 2000 + np.arange(len(rows)), np.array(rows, dtype=float).T
    surveys = [Surveys(area=area, years=years, estimates=numbers, cvs=cvs) for area in areas]
    histories = [BycatchSeries(area=area, years=years, bycatch=numbers) for area in areas]
    keys = write_surveys(surveys, folder / "s.csv"), write_bycatch(histories, folder / "b.csv")
    tables = [TableFile.of(key.plain()).within(folder, "history") for key in keys]
    with collected() as notes:
        found = list(zip(read_abundance(tables[0]), read_bycatch(tables[1]), strict=True))
    assert notes == []
    for area, (own, history) in zip(areas, found, strict=True):
        assert own.area == history.area == area
        assert own.years.tolist() == history.years.tolist() == years.tolist()
        assert own.estimates.tolist() == history.bycatch.tolist() == numbers.tolist()
        assert own.cvs.tolist() == cvs.tolist()


@pytest.mark.parametrize(
    "edited",
    [
        "year,estimate,cv\n2020,500,27\n",
        "year,estimate,cv\n2020,1,500,0.2\n",
        "year,estimate,cv\n2020,500,0.2\n2020,600,0.2\n",
        "year,estimate,cv\n2020,nan,0.2\n",
        "year,estimate,cv\n",
    ],
)
def test_an_edit_that_could_be_misread_is_refused(file, edited):
    with pytest.raises(InputError):
        read_abundance({"file": file(edited), "exact": True})
