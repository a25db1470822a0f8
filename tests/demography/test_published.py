import pytest

from tests.demography import published


@pytest.mark.parametrize(
    ("figures", "checks"),
    [
        (published.fifas, 7),
        (published.goujon_capacities, 10),
        (published.goujon_equilibria, 43),
        (published.dans, 15),
        pytest.param(
            published.strandcet,
            2,
            marks=pytest.mark.skipif(
                not published.STRANDED_AGES.exists(), reason="set MSE_STRANDED_AGES to the file"
            ),
        ),
    ],
)
def test_published_figures(figures, checks):
    checked = [figure for figure in figures() if figure.passed is not None]
    assert [figure for figure in checked if not figure.passed] == []
    assert len(checked) == checks


def test_sensitivities_solve_the_papers_equations_and_its_tables_do_not():
    cells = published.sensitivity_cells()
    assert cells["ours"].to_numpy() == pytest.approx(cells["plain"].to_numpy(), abs=1e-9)
    moved = cells[cells["ours"].abs() > 0.003]
    assert (moved["printed"] / moved["ours"] > 1.25).all()
    missed = cells[(cells["frozen"] - cells["printed"]).abs() > 0.00075]
    assert missed.index.tolist() == [(1.05, 11, 0.85, "birth_interval", -25)]
