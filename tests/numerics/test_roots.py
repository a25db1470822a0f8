import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mse.numerics.roots import roots_above_zero, row_roots

SHAPES = {  # with the accuracy of each
    "smooth": (lambda x, root: np.log((1 + root) / (1 + x)), 1e-10),
    "steep": (lambda x, root: 1 - (x / root) ** 30, 1e-10),
    "flat far from it": (lambda x, root: np.maximum(root - x, -0.01 * root), 1e-10),
    "flat at the root": (lambda x, root: (root - x) ** 3, 1e-6),
    "a jump": (lambda x, root: np.where(x < root, 1.0, -1e-3), 1e-6),
}


@pytest.mark.parametrize(("shape", "accuracy"), SHAPES.values(), ids=SHAPES)
@given(st.lists(st.floats(1e-3, 9.9), min_size=1, max_size=6), st.floats(0, 20))
def test_roots_are_found_from_any_guess_whatever_the_other_rows(shape, accuracy, roots, guess):
    roots = np.array(roots)

    def function(x, rows):
        return shape(x, roots[rows])

    found = row_roots(function, 0.0, 10.0, len(roots))
    assert found == pytest.approx(roots, rel=accuracy)
    assert row_roots(function, 0.0, 10.0, 1)[0] == found[0]
    at_zero, guesses = shape(0 * roots, roots), np.full(len(roots), guess)
    assert roots_above_zero(function, at_zero, guesses, 10.0) == pytest.approx(roots, rel=accuracy)


def test_a_root_at_an_end_is_found_and_one_beyond_it_is_not():
    roots = np.array([0.0, 0.3, 1.0, 1.5, np.nan])

    def function(x, rows):
        return roots[rows] - x

    expected = [0.0, 0.3, 1.0, np.nan, np.nan]
    assert row_roots(function, 0.0, 1.0, 5) == pytest.approx(expected, nan_ok=True)
    found = roots_above_zero(function, roots, np.full(5, 0.5), 1.2)
    assert found == pytest.approx(expected, nan_ok=True)
