"""The CLA's posterior on a grid of growth rate and carrying capacity."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from mse._compile import kernel


class Grid(NamedTuple):
    rate_weights: Any
    cumulative: Any
    depletion: Any
    nominal: Any
    log_bias: Any
    precision: float


@kernel()
def _fill(rates: Any, bycatch: Any, at: Any, estimates: Any, cvs: Any, s: Any, out: Any) -> float:
    shape, weight, scale, low, high, protection = s
    nodes = out.shape[2]
    path = np.ones(len(bycatch) + 1)
    total = 0.0
    for i in range(len(rates)):
        left, right = 0.0, 1.01 / bycatch.max()
        for j in range(-45, nodes):
            u = (left + right) / 2 if j < 0 else left / (1 + math.exp(16 - 28 * j / nodes))
            d = 1.0
            for t in range(len(bycatch)):
                d = max(
                    d + rates[i] * d * (1 - (d * d if shape == 2 else d**shape)) - bycatch[t] * u,
                    0.0,
                )
                path[t + 1] = d
            if j < 0:
                left, right = (u, right) if d > 0 else (left, u)
                continue
            total, first, second, zeros = 1e-12, 0.0, 0.0, 0.0
            for k in range(len(at)):
                if estimates[k] > 0:
                    p, r = (
                        weight / math.log1p(cvs[k] ** 2),
                        math.log(estimates[k] * u / path[at[k]]),
                    )
                    total, first, second = total + p, first + p * r, second + p * r * r
                else:
                    zeros += weight * path[at[k]] / u / scale
            m, root = first / total, math.sqrt(total / 2)
            area = math.erfc((m + 1 / total - math.log(high)) * root) - math.erfc(
                (m + 1 / total - math.log(low + 1e-300)) * root
            )
            out[0, i, j] = -zeros + (
                m - (second - first * m) / 2 + math.log(area + 1e-300) if total > 1e-9 else 0.0
            )
            out[1, i, j], out[2, i, j], out[3, i, j] = d, rates[i] * d / u * (d - protection), m
    return total


def tabulate(cla: Any, observed: Any, row: int = 0, size: tuple[int, int] = (96, 2000)) -> Grid:
    start = min(observed.year - observed.bycatch.shape[1], observed.survey_years[0] - 1)
    bycatch = np.zeros(observed.year - start)
    bycatch[len(bycatch) - observed.bycatch.shape[1] :] = observed.bycatch[row]
    if not bycatch.any():
        bycatch[observed.survey_years[0] - 1 - start] = 1
    x, w = np.polynomial.legendre.leggauss(size[0])
    rates = cla.min_growth_rate + (cla.max_growth_rate - cla.min_growth_rate) * (x + 1) / 2
    out = np.empty((4, *size))
    s = np.array(
        [
            cla.density_shape,
            cla.likelihood_weight,
            cla.zero_scale,
            cla.min_bias,
            cla.max_bias,
            cla.protection_level,
        ]
    )
    precision = _fill(
        rates,
        bycatch,
        observed.survey_years - start,
        np.array(observed.estimates[row], float),
        np.array(observed.cvs[row], float),
        s,
        out,
    )
    like = np.exp(out[0] - out[0].max())
    mass = (
        -np.diff(out[1].clip(cla.min_depletion, cla.max_depletion))
        * (like[:, 1:] + like[:, :-1])
        * w[:, None]
    )
    return Grid(
        w,
        np.pad(np.cumsum(mass, 1), ((0, 0), (1, 0))) / mass.sum(),
        out[1],
        out[2],
        out[3],
        precision,
    )


def limits(cla: Any, observed: Any, *, precise: bool) -> Any:
    result = np.empty(len(observed.estimates))
    for row in range(len(result)):
        grid = tabulate(cla, observed, row, (96, 2000) if precise else (12, 150))
        nominal = ((grid.nominal[:, 1:] + grid.nominal[:, :-1]) / 2).ravel()
        order = np.argsort(nominal)
        mass = np.diff(grid.cumulative).ravel()[order]
        result[row] = max(np.interp(cla.quantile, np.cumsum(mass) - mass / 2, nominal[order]), 0)
    return result
