"""What `compensation` is asked: curves, the parameters that respond, and added mortality."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from mse.biology.curves import BISCAY_CURVES
from mse.demography.density_response.model import Response
from mse.demography.schedules import OLDEST_AGE
from mse.errors import InputError, suggestion
from mse.files.bundled import own_file
from mse.files.toml_file import read_toml
from mse.ranges import whole, within

SYMBOLS = {
    "first_calving": "AFC",
    "lactating_pregnant": "pLP",
    "fertility_decline": "φa",
    "juvenile_hazard": "αj",
    "juvenile_decay": "βj",
    "adult_hazard": "αa",
}
# The last three are not in the paper's Table 2, but give the capacities of its Table 4.
INFERRED = ("juvenile_hazard", "juvenile_decay", "adult_hazard")
LIMITS = {
    "common-dolphin": dict(zip(SYMBOLS, (8.0, 0.5, 0.0, 8.49, 392.0, 0.024), strict=True)),
    "striped-dolphin": dict(zip(SYMBOLS, (8.0, 0.5, 0.0, 4.47, 150.0, 0.150), strict=True)),
}
DRIFTNET_MORTALITY = {"common-dolphin": 0.0078, "striped-dolphin": 0.0181}  # Table 3, all ages
_RISES_WHEN_RARE = ("lactating_pregnant", "juvenile_decay")
_PAPER_NAMES = {
    **{symbol.lower(): name for name, symbol in SYMBOLS.items()},
    "phi_a": "fertility_decline",
    "alpha_j": "juvenile_hazard",
    "beta_j": "juvenile_decay",
    "alpha_a": "adult_hazard",
}
_RANGES = {  # every other parameter runs from 0 to 10,000
    "max_fecundity": (0.01, 2),
    "calving_interval": (0.5, 100),
    "lactating_pregnant": (0, 1),
    "first_calving": (1, OLDEST_AGE),
    "senescence_age": (1, 1000),
    "senescent_rise": (0, 100),
}


def _named(word: str, valid: Sequence[str]) -> str:
    key = word.strip().lower().replace("-", "_")
    key = _PAPER_NAMES.get(key, key)
    if key not in valid:
        raise InputError(f"unknown parameter '{word}'. {suggestion(key, valid)}")
    return key


def _checked(name: str, value: object, where: str) -> float:
    if name == "longevity":
        return whole(where + name, value, 3, OLDEST_AGE)
    return within(where + name, value, *_RANGES.get(name, (0, 10_000)))


def source_of(species: str | Path) -> str | Path:
    """The file that a name stands for, if the user has one: it comes before a published dolphin."""
    if str(species) in BISCAY_CURVES or not Path(species).is_file():
        return own_file(species, "curves") or species
    return species


def curves_from(species: str | Path, values: Mapping[str, float]) -> dict[str, float]:
    """A dolphin of Table 1, or a TOML file with the same keys; then the user's `values`."""
    names = list(BISCAY_CURVES["common-dolphin"])
    curves = dict(BISCAY_CURVES.get(str(species), {}))
    if not curves:
        if not Path(species).is_file():
            raise InputError(
                f"'{species}' is neither a file nor a dolphin with published curves. "
                + suggestion(str(species), BISCAY_CURVES)
            )
        for key, value in read_toml(Path(species)).items():
            if key not in names:
                raise InputError(f"{species}: {key}: unknown key. {suggestion(key, names)}")
            curves[key] = _checked(key, value, f"{species}: ")
    for key, value in values.items():
        curves[_named(key, names)] = _checked(_named(key, names), value, "")
    if missing := [name for name in names if name not in curves]:
        raise InputError(f"{species}: missing {', '.join(missing)}")
    if curves["first_calving"] >= min(curves["longevity"], curves["senescence_age"]):
        raise InputError("first_calving must come before senescence_age and longevity")
    if curves["lactating_pregnant"] >= curves["calving_interval"]:
        raise InputError("calving_interval must exceed lactating_pregnant")
    return curves


def limits_from(
    species: str | Path, curves: Mapping[str, float], limits: Mapping[str, float]
) -> dict[str, float]:
    """The value when rare of each parameter that has one: the paper's, or the user's."""

    def compensates(name: str, limit: float) -> bool:
        return limit >= curves[name] if name in _RISES_WHEN_RARE else limit <= curves[name]

    found = {n: v for n, v in LIMITS.get(str(species), {}).items() if compensates(n, v)}
    for key, value in limits.items():
        name = _named(key, list(SYMBOLS))
        found[name] = _checked(name, value, "the limit of ")
        if not compensates(name, value):
            side = "below" if name in _RISES_WHEN_RARE else "above"
            raise InputError(
                f"the limit of {name}, {value:g}, is {side} its value at K, {curves[name]:g}: "
                "the population would do worse when rare"
            )
    if found.get("lactating_pregnant", 0) >= curves["calving_interval"]:
        raise InputError("calving_interval must exceed the limit of lactating_pregnant")
    return {name: found[name] for name in SYMBOLS if name in found}


def responses_from(
    chosen: str | Sequence[str], limits: Mapping[str, float], shape: float | Mapping[str, float]
) -> tuple[dict[str, Response], dict[str, Response]]:
    """The responses of the `chosen` parameters, and of every parameter that has a limit."""
    words = [chosen] if isinstance(chosen, str) else list(chosen)
    if words in (["all"], ["none"]):
        words = list(limits) if words == ["all"] else []
    names = [_named(word, list(SYMBOLS)) for word in words]
    given = dict(shape) if isinstance(shape, Mapping) else {"all": shape}
    common = given.pop("all", 1.0)
    shapes = dict.fromkeys(SYMBOLS, common) | {
        _named(k, list(SYMBOLS)): z for k, z in given.items()
    }
    for name in names:
        if name not in limits:
            raise InputError(f"{name} needs its value when rare: give --limit {name}=VALUE")
    known = {n: Response(v, within("z", shapes[n], 0.1, 50)) for n, v in limits.items()}
    return {name: response for name, response in known.items() if name in names}, known
