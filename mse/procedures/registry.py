"""From the `kind` in a study file to a procedure: built in, in a user's file, or installed."""

from __future__ import annotations

import functools
import hashlib
import inspect
import math
import numbers
import pkgutil
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.errors import InputError, RunError, placed, suggestion
from mse.messages import Key
from mse.procedures.cla.rule import CLA, IWCCLA
from mse.procedures.pbr import PBR, AveragedPBR
from mse.procedures.protocol import Luck, Observations, Procedure
from mse.procedures.simple import Constant, FixedShare, RecentBycatch
from mse.procedures.user_code import UserCode, describe

BUILT_IN: dict[str, type] = {
    "pbr": PBR,
    "cla": CLA,
    "fixed-share": FixedShare,
    "constant": Constant,
    "pbr-average": AveragedPBR,
    "iwc-cla": IWCCLA,
    "recent-bycatch": RecentBycatch,
}
ENTRY_POINT_GROUP = "mse.procedures"
RESERVED = ("name", "kind", "tune", "objective", "lag", "max_change", "phase_out")
REQUIRED = inspect.Parameter.empty


class ProcedureError(RunError):
    """A procedure raised an exception, or gave something that is not a limit."""


@dataclass(frozen=True)
class ProcedureType:
    """A kind of procedure, which can be pickled and sent to a worker. `resolve` makes one.

    Attributes:
        kind: The name that the study file gave.
        fingerprint: Changes when the code of a user's procedure does.
    """

    kind: str
    fingerprint: str
    _target: str = field(default="", repr=False, compare=False)
    _code: UserCode | None = field(default=None, repr=False, compare=False)

    def create(self, parameters: Mapping[str, Any]) -> Procedure:
        """A new instance with these settings, or an InputError that says what is wrong."""
        factory, known = self.procedure_class(), self.parameters()
        for key in parameters:
            if not self.takes(key):
                cure = suggestion(key, known) if known else "It has no settings."
                raise InputError(f"unknown key for kind '{self.kind}'. {cure}", place=(Key(key),))
        for key, default in known.items():
            if default is REQUIRED and key not in parameters:
                raise InputError(f"this key is required for kind '{self.kind}'", place=(Key(key),))
        try:
            procedure: Procedure = factory(**parameters)
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(describe(error)) from error
        return procedure

    def takes(self, key: str) -> bool:
        """Whether it has this setting, or accepts any."""
        takes_any = any(p.kind is p.VAR_KEYWORD for p in _arguments(self.procedure_class()))
        return takes_any or key in self.parameters()

    def parameters(self) -> dict[str, Any]:
        """Each setting with its default, or `inspect.Parameter.empty` if it has none."""
        return {
            argument.name: argument.default
            for argument in _arguments(self.procedure_class())
            if argument.kind in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY)
        }

    @property
    def tuned_by_default(self) -> str | None:
        """The setting that a tuning adjusts unless told otherwise; None if that is not clear."""
        declared: str | None = getattr(self.procedure_class(), "tuned_parameter", None)
        known = self.parameters()
        if declared in list(known):
            return declared
        required = [key for key, default in known.items() if default is REQUIRED]
        candidates = required or [key for key, default in known.items() if _is_number(default)]
        return candidates[0] if len(candidates) == 1 else None

    def bounds(self, parameter: str) -> tuple[float, float]:
        """The closed range within which a tuning may move `parameter`."""
        low, high = self.declared("bounds").get(parameter, (0.0, math.inf))
        return float(low), float(high)

    def first_guess(self, parameter: str) -> float:
        """A value within the bounds from which a tuning can start."""
        low, high = self.bounds(parameter)
        guess = self.declared("first_guess").get(parameter, self.parameters().get(parameter))
        for value in (guess, (low + high) / 2, 1.0, low + abs(low), high - abs(high) - 1):
            if _is_number(value) and low < value < high:
                return float(value)
        return low

    def declared(self, attribute: str) -> Mapping[str, Any]:
        """A class attribute by parameter. A bare value stands for the tuned parameter's."""
        declared = getattr(self.procedure_class(), attribute, {})
        return (
            declared if isinstance(declared, Mapping) else {self.tuned_by_default or "": declared}
        )

    def procedure_class(self) -> Any:
        """The class itself. This runs a user's file, once in each process."""
        if not self._target:
            return BUILT_IN[self.kind]
        try:
            if self._code is None:
                return pkgutil.resolve_name(self._target)
            module = self._code.module()
        except (Exception, SystemExit) as error:
            raise InputError(
                f"'{self.kind}' cannot be loaded: {describe(error)}", place=(Key("kind"),)
            ) from error
        if not hasattr(module, self._target):
            classes = [name for name, item in vars(module).items() if _is_procedure(item)]
            cure = suggestion(self._target, classes) if classes else "It defines no procedure."
            raise InputError(
                f"{module.__file__} has no class '{self._target}'. {cure}", place=(Key("kind"),)
            )
        return getattr(module, self._target)


def resolve(kind: str, folder: Path) -> ProcedureType:
    """The type that `kind` names. This runs the user's file, if it names one.

    Args:
        kind: A built-in kind, `FILE.py:CLASS`, or the name of an installed entry point.
        folder: The folder to which FILE is relative.
    """
    with placed(Key("kind")):
        refuse_unsaved(kind)
    if kind in BUILT_IN:
        return ProcedureType(kind, kind)
    file, _, class_name = kind.rpartition(":")
    if file.lower().endswith(".py") and class_name:
        found = _from_file(
            kind, Path(folder) / Path(file.replace("\\", "/")).expanduser(), class_name
        )
    elif ".py" in kind.lower() or ":" in kind:
        raise InputError(
            f"write a file and its class as 'my_rules.py:MyRule', not '{kind}'",
            place=(Key("kind"),),
        )
    else:
        found = _from_entry_point(kind)
    _check_class(found)
    return found


def refuse_unsaved(kind: Any) -> Any:
    """`kind`, unless it is a class itself: results record a rule's file, to be run again."""
    rule = kind if isinstance(kind, type) else type(kind)
    if _is_procedure(rule):
        built_in = [name for name, own in BUILT_IN.items() if own is rule]
        if built_in:
            raise InputError(f"give this procedure by its name, '{built_in[0]}'")
        raise InputError(
            "a rule of your own must be in a file, so that its results can be made again. In a "
            "notebook, put the line %%writefile my_rules.py at the top of its cell, with its "
            f"imports. Then give the text 'my_rules.py:{rule.__name__}'"
        )
    return kind


def draws_at_random(create: Callable[[], Procedure]) -> bool:
    """Whether a procedure gives different limits for the same data and the same luck.

    It is tried on a healthy stock and, decades later, on a fallen one: a rule may draw in only one.
    """
    rows = 16
    for years, last in ((10, 48_000.0), (60, 9_000.0)):
        limits = []
        for _ in range(2):
            observed = Observations(
                year=2020 + years,
                survey_years=np.arange(2020, 2021 + years, 10),
                estimates=np.tile(np.geomspace(50_000, last, 1 + years // 10), (rows, 1)),
                cvs=np.full((rows, 1 + years // 10), 0.2),
                bycatch=np.full((rows, years), 100.0),
                luck=Luck(replicates=np.zeros(rows, dtype=np.int64)),
            )
            with suppress(ProcedureError):  # it may need other data; a true fault shows in the run
                limits += [*checked_limits(create(), observed)]
        if not np.allclose(limits, limits[:1], rtol=1e-6, atol=0):
            return True
    return False


def checked_limits(procedure: Procedure, observed: Observations) -> NDArray[np.float64]:
    """The procedure's limits as a new array, one for each row, or a ProcedureError."""
    who = f"{type(procedure).__name__}.limits, asked for year {observed.year},"
    try:
        answer = procedure.limits(observed)
    except (Exception, SystemExit) as error:
        raise ProcedureError(f"{who} failed: {describe(error)}") from error
    rows = len(observed.estimates)
    try:
        masked = isinstance(answer, np.ma.MaskedArray)
        limits = np.ma.filled(answer.astype(float), np.nan) if masked else np.asarray(answer)
    except (TypeError, ValueError):
        limits = np.asarray(None)
    if limits.dtype.kind not in "fiu":
        raise ProcedureError(f"{who} returned {answer!r:.60}, not an array of numbers")
    if limits.shape != (rows,):
        raise ProcedureError(
            f"{who} returned shape {limits.shape}, not ({rows},): one limit for each row"
        )
    faulty = np.flatnonzero(~(np.isfinite(limits) & (limits >= 0)))
    if faulty.size:
        row = faulty[0]
        value = limits[row]
        what = "NaN" if np.isnan(value) else "an infinite limit"
        what = f"a negative limit ({value:g})" if value < 0 else what
        others = f", and {faulty.size - 1} more rows are at fault" if faulty.size > 1 else ""
        raise ProcedureError(
            f"{who} returned {what} in row {row} "
            f"(latest estimate {observed.estimates[row, -1]:g}){others}"
        )
    return limits.astype(np.float64)


def _from_file(kind: str, path: Path, class_name: str) -> ProcedureType:
    if not path.is_file():
        nearby = sorted(file.name for file in path.parent.glob("*.py"))
        cure = f" {suggestion(path.name, nearby)}" if nearby else ""
        raise InputError(f"there is no file {path}.{cure}", place=(Key("kind"),))
    code = UserCode.read(path.absolute())
    return ProcedureType(kind, f"{path.name}:{class_name}@{code.digest}", class_name, code)


def _from_entry_point(kind: str) -> ProcedureType:
    from importlib.metadata import entry_points

    installed = entry_points(group=ENTRY_POINT_GROUP)
    matches = {point.value: point for point in installed if point.name == kind}
    if not matches:
        cure = suggestion(kind, [*BUILT_IN, *sorted(installed.names)])
        raise InputError(f"unknown procedure '{kind}'. {cure}", place=(Key("kind"),))
    if len(matches) > 1:
        raise InputError(
            f"'{kind}' is installed twice, as {' and '.join(sorted(matches))}", place=(Key("kind"),)
        )
    (point,) = matches.values()
    target = f"{point.module}:{point.attr or ''}"
    factory = ProcedureType(kind, "", target).procedure_class()
    # An editable installation changes without a new version, so its source counts too.
    digest = hashlib.sha256(f"{target} {point.dist.version if point.dist else ''}".encode())
    for name in sorted({point.module, getattr(factory, "__module__", point.module)}):
        top = sys.modules[name.partition(".")[0]]
        if hasattr(top, "__path__"):
            for file in sorted(f for folder in top.__path__ for f in Path(folder).rglob("*.py")):
                digest.update(file.read_bytes())
        elif (top.__file__ or "").endswith(".py"):
            digest.update(UserCode.read(Path(str(top.__file__)), packages=False).digest.encode())
    return ProcedureType(kind, f"{kind}@{digest.hexdigest()[:16]}", target)


def _check_class(found: ProcedureType) -> None:
    """Refuse, before anything runs, a class that a study could not set, call or tune."""
    where = f"kind: '{found.kind}'"
    if not _is_procedure(found.procedure_class()):
        raise InputError(f"{where} should be a class with a method limits(self, observed)")
    known = found.parameters()
    for key in RESERVED:
        if key in known:
            raise InputError(
                f"{where} has a setting '{key}', which study files reserve. Rename it."
            )
    # What a subclass inherits may be about settings that it lacks.
    own = vars(found.procedure_class())
    tuned = own.get("tuned_parameter")
    if tuned is not None and tuned not in list(known):
        cure = suggestion(str(tuned), known) if known else "It has none."
        raise InputError(f"{where}: tuned_parameter {tuned!r} is not one of its settings. {cure}")
    for key, ends in found.declared("bounds").items():
        pair = isinstance(ends, tuple | list) and len(ends) == 2 and all(map(_is_number, ends))
        if ("bounds" in own and key not in known) or not pair or not ends[0] < ends[1]:
            raise InputError(
                f"{where}: bounds should map settings to (low, high), not {key!r} to {ends!r}"
            )


@functools.lru_cache(maxsize=256)
def _arguments(factory: type) -> list[inspect.Parameter]:
    if factory.__init__ is object.__init__:  # type: ignore[misc]
        return []
    return list(inspect.signature(factory).parameters.values())


def _is_procedure(item: object) -> bool:
    return isinstance(item, type) and callable(getattr(item, "limits", None))


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)
