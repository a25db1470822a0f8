"""A number out of range is refused in the same words, in a file or as an argument."""

import numpy as np
import pytest
from pydantic import Field

from mse.errors import InputError
from mse.files.toml_schema import Section, validated
from mse.ranges import whole, within


class Table(Section):
    share: float = Field(gt=0, le=1)


@pytest.mark.parametrize(
    ("value", "complaint"),
    [
        (0, "above 0, not 0"),
        (95, "at most 1, not 95. For 95 %, write 0.95"),
        (500.0, "at most 1, not 500"),
        (float("nan"), "a finite number, not nan"),
        ("0.5", "a number, not '0.5'"),
        (True, "a number, not True"),
    ],
)
def test_a_key_and_an_argument_are_refused_alike(value, complaint):
    with pytest.raises(InputError) as as_key:
        validated(Table, {"share": value})
    with pytest.raises(InputError) as as_argument:
        within("share", value, above=0, at_most=1)
    assert str(as_key.value) == str(as_argument.value) == f"share: should be {complaint}"


def test_numbers_pass_as_numpy_and_r_send_them():
    assert [within("x", one, 0, 1) for one in (np.int64(1), np.float32(0.5), 0)] == [1, 0.5, 0]
    assert [whole("x", one) for one in (200.0, np.int32(3), 2**60 + 1)] == [200, 3, 2**60 + 1]
    with pytest.raises(InputError, match=r"x: should be a whole number, not 2\.5"):
        whole("x", 2.5)
