"""What is written as TOML reads back the same, by Python's own reader."""

import tomllib

from hypothesis import example, given
from hypothesis import strategies as st

from mse.files.toml_writing import toml_text, toml_value

texts = st.text(max_size=8)
values = st.recursive(
    st.booleans() | st.integers(-(10**9), 10**9) | st.floats(allow_nan=False) | texts,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(texts, inner, max_size=3),
    max_leaves=12,
)


@given(st.dictionaries(texts, values, max_size=4))
@example({"title": '\x1b[1m\x7f\x00"\\', "a": [{"b": {"c": {"d.e": [1]}}, "f": 1}], "g": 0.1})
def test_any_data_read_back_the_same(data):
    assert tomllib.loads(toml_text(data, dict.fromkeys(data, "A note"))) == data
    assert tomllib.loads(f"key = {toml_value(data)}") == {"key": data}


def test_comments_stand_above_their_tables_and_none_is_left_out():
    text = toml_text({"survey": {"cv": 0.2, "bias": None}, "seed": 1}, {"": "Top", "survey": "Why"})
    assert text == "# Top\n\nseed = 1\n\n# Why\n[survey]\ncv = 0.2\n"
