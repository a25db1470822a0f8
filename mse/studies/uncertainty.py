"""Settings that each replicate draws from a distribution."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from mse.errors import suggestion
from mse.files.toml_schema import Section
from mse.numerics.arrays import Floats
from mse.tables import TableFile

# The sets of keys that define each distribution. Any of them may also be cut at `min` and `max`.
_FORMS: dict[str, list[tuple[str, ...]]] = {
    "uniform": [("min", "max")],
    "triangular": [("min", "mode", "max")],
    "normal": [("mean", "sd")],
    "lognormal": [("median", "cv"), ("mean", "cv")],
    "beta": [("mean", "sd")],
    "samples": [("file", "column"), ("values",)],
}


class Distribution(Section):
    distribution: str
    min: float | None = None
    max: float | None = None
    mode: float | None = None
    mean: float | None = None
    median: float | None = Field(default=None, gt=0)
    sd: float | None = Field(default=None, ge=1e-9, le=1e12)
    cv: float | None = Field(default=None, ge=1e-6, le=100)
    file: TableFile | None = None
    column: str | None = None
    values: list[float] | None = Field(default=None, min_length=1)

    @model_validator(mode="after")
    def _possible(self) -> Self:
        name = self.distribution
        if name not in _FORMS:
            raise ValueError(f"unknown distribution '{name}'. {suggestion(name, _FORMS)}")
        given = self.model_fields_set - {"distribution"}
        if not any(set(form) <= given <= {*form, "min", "max"} for form in _FORMS[name]):
            forms = "; or ".join(", ".join(form) for form in _FORMS[name])
            raise ValueError(
                f"'{name}' takes {forms}, but has {', '.join(sorted(given)) or 'none'}"
            )
        low, high = self._range()
        mean, sd = self.mean or 0.0, self.sd or 0.0
        if not low < high:
            raise ValueError("min must be below max")
        if self.mode is not None and not low <= self.mode <= high:
            raise ValueError("mode must lie between min and max")
        if name == "lognormal" and self.median is None and mean <= 0:
            raise ValueError("a lognormal's mean must be above 0")
        if name == "beta" and not sd**2 < mean * (1 - mean):
            raise ValueError("a beta needs a mean between 0 and 1, and sd² below mean × (1 - mean)")
        if name != "samples" and np.diff(self._frozen().cdf([low, high]))[0] < 1e-6:
            raise ValueError("almost none of the distribution lies between min and max")
        return self

    def _range(self) -> tuple[float, float]:
        return (-np.inf if self.min is None else self.min, np.inf if self.max is None else self.max)

    def _frozen(self) -> Any:
        from scipy import stats

        low, high = self._range()
        mean, sd = self.mean or 0.0, self.sd or 0.0
        if self.distribution == "uniform":
            return stats.uniform(low, high - low)
        if self.mode is not None:
            return stats.triang((self.mode - low) / (high - low), low, high - low)
        if self.cv is not None:
            median = self.median or mean / np.sqrt(1 + self.cv**2)
            return stats.lognorm(np.sqrt(np.log1p(self.cv**2)), scale=median)
        if self.distribution == "beta":
            size = mean * (1 - mean) / sd**2 - 1
            return stats.beta(mean * size, (1 - mean) * size)
        return stats.norm(mean, sd)

    def kept(self, samples: Floats) -> Floats:
        """The samples between `min` and `max`, in order."""
        low, high = self._range()
        return np.sort(samples[(samples >= low) & (samples <= high)])

    def quantiles(self, levels: Floats, samples: Floats | None) -> Floats:
        """The values at uniform `levels`. `samples` are those kept, for a list of samples."""
        if samples is not None:
            return samples[(levels * len(samples)).astype(int)]
        frozen = self._frozen()
        first, last = frozen.cdf(self._range())
        return np.clip(frozen.ppf(first + levels * (last - first)), *self._range())
