"""The statistics that a study adds. Each can be pickled, and so sent to a worker with no disk."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from mse.errors import RunError
from mse.evaluation.series import SERIES, Series
from mse.numerics.arrays import Floats
from mse.procedures.user_code import UserCode, describe

REDUCTIONS: dict[str, Callable[..., Floats]] = {
    "mean": np.mean,
    "sum": np.sum,
    "min": np.min,
    "max": np.max,
    "zeros": lambda values, axis: (values == 0).sum(axis=axis),
}


class StatisticError(RunError):
    """A user's statistic raised an exception, or gave something that is not one."""


@dataclass(frozen=True)
class OverYears:
    """A series, reduced over an inclusive range of `years`, or else over the whole run."""

    of: str
    years: tuple[int, int] | None
    by: str

    @property
    def fingerprint(self) -> str:
        return repr(self)

    def __call__(self, series: Series) -> Floats:
        values = series[self.of]
        if self.years:
            values = values[..., self.years[0] : self.years[1] + 1]
        return REDUCTIONS[self.by](values, axis=-1).astype(float)


class _OfOneStock(Mapping[str, Floats]):
    """What a user's function is given: each series by name, as replicate × year."""

    def __init__(self, series: Series, stock: int) -> None:
        self._series, self._stock = series, stock

    def __getitem__(self, name: str) -> Floats:
        if name not in SERIES:
            raise KeyError(f"no series is named {name!r}. Choose from: {', '.join(SERIES)}")
        return np.array(self._series[name][:, self._stock], order="C")  # theirs to change

    def __iter__(self) -> Iterator[str]:
        return iter(SERIES)

    def __len__(self) -> int:
        return len(SERIES)


@dataclass(frozen=True)
class UsersFunction:
    """The function `name` of a user's file, called for each subpopulation."""

    code: UserCode
    name: str

    @property
    def fingerprint(self) -> str:
        return f"{self.name}@{self.code.digest}"

    def __call__(self, series: Series) -> Floats:
        count, stocks, _ = series.abundance.shape
        return np.stack([self._of(_OfOneStock(series, i), count) for i in range(stocks)], axis=1)

    def _of(self, series: _OfOneStock, count: int) -> Floats:
        who = f"the statistic {self.code.files[0][0]}:{self.name}"
        try:
            answer = getattr(self.code.module(), self.name)(series)
            values = np.asarray(answer)
        except (Exception, SystemExit) as error:
            raise StatisticError(f"{who} failed: {describe(error)}") from error
        if values.dtype.kind not in "fiub":
            raise StatisticError(f"{who} returned {answer!r:.60}, not an array of numbers")
        if values.shape != (count,):
            raise StatisticError(
                f"{who} returned shape {values.shape}, not ({count},): one number for each "
                "replicate. Each series is replicate × year, so reduce it with axis=1"
            )
        if np.isnan(values).any():
            raise StatisticError(f"{who} returned NaN, which no table or objective could count")
        return values.astype(float)
