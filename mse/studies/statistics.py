"""From `[statistics]` to statistics like the built-in ones."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path

from mse.errors import InputError, placed, suggestion
from mse.evaluation.own_statistics import OverYears, UsersFunction
from mse.evaluation.series import FLOWS, SERIES
from mse.evaluation.statistics import QUANTILES, STATISTICS, Statistic
from mse.files.disk import named_path
from mse.messages import Key
from mse.procedures.user_code import UserCode, describe
from mse.studies.settings import SETTINGS
from mse.studies.study_file import StatisticKeys, StudyKeys
from mse.studies.values import column_name

# A statistic's name heads a column, and is a choice of `--show`.
_TAKEN = {
    *("scenario", "procedure", "change", "weight", "replicate", "replicates", "subpopulation"),
    *("p_target", "never_recovered", "extinct", "fell_back"),
    *("delay_replicates", "delay_unfinished"),
    *("probability", "delay", "share", *SERIES, *STATISTICS, *map(column_name, SETTINGS)),
}
_ENDINGS = tuple(f"_{ending}" for ending in (*QUANTILES, "se"))
_WORDS = {"mean": "Mean", "sum": "Total", "min": "Lowest", "max": "Highest"}


def own_statistics(keys: StudyKeys, folder: Path, years: Iterable[int]) -> dict[str, Statistic]:
    """`years` are the lengths of the study's scenarios."""
    found, shortest = {}, min(years)
    for name, own in keys.statistics.items():
        with placed(Key(f"statistics.{name}")):
            if not re.fullmatch(r"[A-Za-z]\w{0,59}", name, re.ASCII):
                raise InputError("a name should be letters, digits and _, so that R can use it")
            if name in _TAKEN or (
                name.endswith(_ENDINGS) and name.rpartition("_")[0] in {*_TAKEN, *keys.statistics}
            ):
                raise InputError("the tables have a column of this name. Choose another")
            if own.function:
                usual = name.replace("_", " ").capitalize(), ""
                function: OverYears | UsersFunction = _function(own.function, folder)
            else:
                function = _over_years(own, shortest)
                usual = _described(function)
            found[name] = Statistic(own.label or usual[0], own.unit or usual[1], function)
    return found


def _over_years(keys: StatisticKeys, years: int) -> OverYears:
    assert keys.of is not None
    span = (keys.years[0], keys.years[-1]) if keys.years else None
    if span and span[1] > (last := years - (keys.of in FLOWS)):
        raise InputError(
            f"{span[1]} is past the end of the run: the last year of {keys.of} is {last}. Years "
            "count from 0, and are not calendar years",
            place=(Key("years"),),
        )
    return OverYears(keys.of, span, keys.by)


def _described(statistic: OverYears) -> tuple[str, str]:
    (label, unit), (first, last) = SERIES[statistic.of], statistic.years or (None, None)
    if first is not None and first == last and statistic.by != "zeros":
        return f"{label} in year {first}", unit
    what, when = label[0].lower() + label[1:], "" if first is None else f" in years {first}–{last}"
    if statistic.by == "zeros":
        return f"Time with {what} at zero{when}", "years"
    unit = unit.removesuffix(" a year") if statistic.by == "sum" else unit
    return f"{_WORDS[statistic.by]} {what}{when}", unit


def _function(given: str, folder: Path) -> UsersFunction:
    """This runs the user's file, to check it."""
    file, _, name = given.rpartition(":")
    if not file.lower().endswith(".py") or not name:
        raise InputError(f"write a file and its function as 'mine.py:closures', not '{given}'")
    if not (path := named_path(folder, file)).is_file():
        raise InputError(f"there is no file {path}")
    code = UserCode.read(path.absolute())
    try:
        names = {key for key, item in vars(code.module()).items() if callable(item)}
    except (Exception, SystemExit) as error:
        raise InputError(f"'{file}' cannot be loaded: {describe(error)}") from error
    if name not in names:
        raise InputError(f"{path} has no function '{name}'. {suggestion(name, sorted(names))}")
    return UsersFunction(code, name)
