"""Going: import these from mse.tables."""

from mse.tables.bycatch import read_mortality
from mse.tables.records import FisheryTakes, Take

__all__ = ["FisheryTakes", "Take", "read_mortality"]
