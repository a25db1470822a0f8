"""An assessment in a few lines, for the terminal and the head of the report."""

from __future__ import annotations

from mse.assessment.results import Assessment
from mse.drawing.text_table import text_table
from mse.drawing.words import number


def verdict(fit: Assessment) -> str:
    """Whether the chains converged, with the worst of each diagnostic."""
    return (
        f"{'Converged' if fit.converged else 'NOT CONVERGED'}: the largest R-hat is "
        f"{fit.diagnostics['r_hat'].max():.3f} and the smallest bulk ESS "
        f"{fit.diagnostics['ess_bulk'].min():,.0f}, from {len(fit.posterior):,} draws."
    )


def informed(fit: Assessment, how: str) -> list[str]:
    """The quantities that the data informed "well", "weakly" or not at all ("no")."""
    return list(fit.diagnostics.loc[fit.diagnostics["informed"] == how, "parameter"])


def summary(fit: Assessment) -> str:
    """A table of the posterior, then the verdict."""
    rows = [("", "median", "2.5 %", "97.5 %", "R-hat", "bulk ESS", "informed")]
    for row in fit.diagnostics.itertuples():
        estimates = map(number, (row.median, row.lower, row.upper))
        mixing = f"{row.r_hat:.3f}", f"{row.ess_bulk:,.0f}"
        rows.append((row.parameter, *estimates, *mixing, row.informed))  # type: ignore[arg-type]
    lines = [text_table(rows), "", verdict(fit)]
    if untaught := informed(fit, "no"):
        lines.append(f"The data did not inform: {', '.join(untaught)}.")
    return "\n".join(lines)
