"""How often and how well a stock is surveyed nowadays. Old surveys say little of future ones."""

from __future__ import annotations

import numpy as np

from mse.tables import Surveys

UNLIKE = 1.5  # the ratio beyond which two CVs, or two gaps between surveys, are unlike
_RECENT = 3  # surveys


def recent_gap(surveys: Surveys) -> float | None:
    """The mean years between the last three surveys. None if there is only one."""
    gaps = np.diff(surveys.years[-_RECENT:])
    return float(gaps.mean()) if gaps.size else None


def recent_cv(surveys: Surveys) -> float:
    """The mean CV of the last three estimates above zero, since a zero has none."""
    cvs = surveys.cvs[surveys.estimates > 0][-_RECENT:]
    return float(cvs.mean()) if cvs.size else 0.0
