"""The operating model against the paper's constants, exact distributions and the plain model."""

from __future__ import annotations

import json
from dataclasses import replace

import numpy as np
from scipy import stats

import mse
from mse.numerics.binomial import quantiles, scratch_for
from tests.operating.plain_model import CASES, LATER_PROCESSES, PlainModel
from tests.support import model_of, play
from validation import Row, Section, compare


def _constants() -> Section:
    rows = []
    for growth, paper in ((0.04, 0.2497297), (0.02, 0.1788998)):
        rates = model_of(population={"max_growth_rate": growth}).rates
        ours = (rates.birth_rate + rates.birth_gain)[0]
        rows.append(
            compare(
                f"Birth rate for growth of {growth:.0%}",
                paper,
                ours,
                digits=6,
                passed=abs(ours - paper) < 1e-7,
            )
        )
    for shape, paper in ((0.1, 0.40), (1.0, 0.50), (13.5, 0.85)):
        ours = mse.species("common-dolphin", density_shape=shape)["mnpl"][0]
        reason = (
            "The paper's round figures suit a model without ages; ours is the peak of "
            "this model's yield"
        )
        rows.append(
            compare(f"MNPL for z = {shape:g}", paper, ours, digits=3, passed=None, reason=reason)
        )
    return Section(
        "Winship & Hammond: the common dolphin", "The figures of the paper's Table 2.", rows
    )


def _binomial() -> Row:
    rng, size, rounds, wrong = np.random.default_rng(1), 1_000_000, 20, 0
    for _ in range(rounds):
        n = np.floor(10 ** rng.uniform(-0.3, 7, size))
        p = np.where(rng.random(size) < 0.5, rng.random(size), 10 ** rng.uniform(-7, 0, size))
        p, u, drawn = np.where(rng.random(size) < 0.5, p, 1 - p), rng.random(size), np.empty(size)
        quantiles(n, p, u, drawn, scratch_for(size))
        wrong += int(
            ((stats.binom.cdf(drawn - 1, n, p) >= u) | (stats.binom.cdf(drawn, n, p) < u)).sum()
        )
    quantity = f"Binomial draws that are not SciPy's exact quantile, of {size * rounds:,}"
    return compare(quantity, 0, wrong, digits=0, passed=wrong == 0, reason="n from 0 to 10 million")


def _against_plain() -> list[Row]:
    rows = []
    for name, plain in CASES.items():
        abundance, bycatch = plain.replicates(2000, 2)
        ours = play(plain.study(), 20_000, seed=2)
        for what, theirs, mine in (
            ("final abundance", abundance[:, -1, -1], ours.abundance[:, -1, -1]),
            ("total bycatch", bycatch.sum(axis=(1, 2)), ours.bycatch.sum(axis=(1, 2))),
        ):
            p_value = stats.ks_2samp(theirs, mine).pvalue
            shown = [f"{values.mean():,.1f} (SD {values.std():,.1f})" for values in (theirs, mine)]
            difference = f"{mine.mean() / theirs.mean() - 1:+.2%}"
            rows.append(
                Row(
                    f"{name.capitalize()}: {what}",
                    *shown,
                    difference,
                    f"p = {p_value:.2f}",
                    bool(p_value > 0.001),
                )
            )
    return rows


def _one_at_a_time() -> Section:
    quiet = PlainModel(12, [1_000_000], [0.3], 2.0, interval=2, survey_cv=0.1, bycatch_cv=0.1)
    noise = {"survey.centre": {"survey_cv": 0.8}, "bycatch.error": {"bycatch_cv": 1.5}}
    cases = {
        f"{key} = {json.dumps(value)}": replace(quiet, further={key: value}, **noise.get(key, {}))
        for key, value in (LATER_PROCESSES | {"bycatch.unmanaged": 1000}).items()
    }
    cases["phase_out = { after = 0, step = 0.2 }"] = replace(
        quiet, phase_out={"after": 0, "step": 0.2}
    )
    rows = []
    for name, plain in cases.items():
        theirs = next(plain.replicates(500, 3))[:, 0, -1]
        on, off = (
            play(model.study(), 10_000, seed=2).abundance[:, 0, -1]
            for model in (plain, replace(plain, further={}, phase_out=None))
        )
        agree, without = (stats.ks_2samp(theirs, ours).pvalue for ours in (on, off))
        rows.append(
            Row(
                f"`{name}`",
                f"{theirs.mean():,.0f}",
                f"{on.mean():,.0f}",
                f"{on.mean() / theirs.mean() - 1:+.2%}",
                f"p = {agree:.2f}; with ours switched off, {without:.3f}",
                bool(without < 0.001 < agree),
            )
        )
    method = (
        "Mean abundance after 12 years of PBR, with one process switched on: 500 replicates of "
        "the plain model against 10,000 of ours. A Kolmogorov–Smirnov test must give p above "
        "0.001, and below it when ours runs without the process. "
        "What procedures are told of bycatch, "
        "and what status counts, cannot move PBR; `tests/operating` checks those against theory."
    )
    return Section("The further processes, one at a time", method, rows, "Plain model")


def sections() -> list[Section]:
    method = (
        "The plain model is `tests/operating/plain_model.py`, with NumPy's own samplers: "
        "2,000 replicates of it against "
        "20,000 of ours. Accepted: a Kolmogorov–Smirnov p above 0.001."
    )
    return [
        _constants(),
        Section(
            "The operating model's random draws",
            method,
            [_binomial(), *_against_plain()],
            "SciPy or plain model",
        ),
        _one_at_a_time(),
    ]
