"""How settings, scenarios, objectives and numbers are put into words for a reader."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from mse.drawing.words import capitalised
from mse.evaluation.statistics import STATISTICS
from mse.messages import InScenario, Term, Vocabulary
from mse.studies.settings import SETTINGS
from mse.studies.values import Label, text_of

if TYPE_CHECKING:
    import pandas as pd

    from mse.evaluation.objectives import Objective
    from mse.evaluation.series import Quantity
    from mse.studies.model import Procedure, Record

_PROPER = ("Allee",)
_COUNTED = {"mature": "mature animals", "non-calves": "non-calves"}
_SYMBOLS = {"recovery_factor": "F", "tune.probability": "P"}
_PARAMETERS = {
    "recovery_factor": "recovery factor F",
    "rho": "ρ",
    "share": "share of the estimate",
    "max_growth_rate": "assumed maximum growth rate",
    "max_change": "largest change between limits",
}


def uncapitalised(label: str) -> str:
    """A label as part of a sentence, unless it needs its capital."""
    if label[1:2].isupper() or label.startswith(_PROPER):
        return label
    return label[:1].lower() + label[1:]


def quantity_name(quantity: Quantity) -> str:
    """A statistic or a series, as the heading of a column or an axis."""
    return f"{quantity.label} ({quantity.unit})" if quantity.unit else quantity.label


def own_statistics(record: Record) -> list[str]:
    """Those that the study declares, beside the built-in ones."""
    return [name for name in record.statistics if name not in STATISTICS]


def setting_name(key: str) -> str:
    """As the heading of a column or an axis."""
    if key not in SETTINGS:
        return key
    label, unit = SETTINGS[key].label, SETTINGS[key].unit
    return f"{label} ({unit})" if unit else label


def setting_phrase(key: str) -> str:
    """As part of a sentence: without its unit, and without a capital unless it needs one."""
    return uncapitalised(SETTINGS[key].label) if key in SETTINGS else key


def settings_phrase(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{setting_phrase(key)} = {text_of(value)}" for key, value in values.items())


def label_phrase(label: Label) -> str:
    """A scenario or a change, in a sentence. A name that the user typed is left as it is."""
    start = "reference set" if label.pooled else label.typed
    return ", ".join(filter(None, (start, settings_phrase(label.values)))) or "base case"


def scenario_name(label: Label) -> str:
    """As `label_phrase`, to stand alone."""
    phrase = label_phrase(label)
    return phrase if label.typed else capitalised(phrase)


def in_scenario(label: Label) -> str:
    values = f"with {settings_phrase(label.values)}" if label.values else ""
    if label.pooled:
        return f"over the reference set {values}".rstrip()
    if label.typed:
        return f"in “{label.typed}” {values}".rstrip()
    return values or "in the base case"


def vocabulary_of(record: Record) -> Vocabulary:
    """How a report words the terms of a stored note: scenarios by their labels, not their keys."""

    def worded(term: Term) -> str:
        if isinstance(term, InScenario):
            with suppress(KeyError):  # a value that a search tried is no scenario of the study
                return in_scenario(record.label(term.name))
        return label_phrase(term) if isinstance(term, Label) else str(term)

    return worded


def parameter_name(parameter: str) -> str:
    return _PARAMETERS.get(parameter, parameter.replace("tune.", "objective's ").replace("_", " "))


def parameter_phrase(parameter: str, value: Any) -> str:
    return f"{_SYMBOLS.get(parameter) or parameter_name(parameter)} = {text_of(value)}"


def swept_name(entry: str, values: Mapping[str, Any]) -> str:
    return ", ".join([entry, *(parameter_phrase(key, value) for key, value in values.items())])


def procedure_name(procedure: Procedure) -> str:
    """Its own name; or for one of a sweep, a shorter one that says the same."""
    sweep = procedure.sweep
    return swept_name(sweep.of, sweep.values) if sweep else procedure.name


def nameable(record: Record) -> list[str]:
    """The names of the user's, and of a sweep's making, that `--label` can replace."""
    names = [*(record.subpopulations or ()), *map(scenario_name, record.changes.values())]
    for procedure in record.procedures:
        names.append(procedure.name)
        if sweep := procedure.sweep:
            others = ({k: v for k, v in sweep.values.items() if k != key} for key in sweep.values)
            names += [swept_name(sweep.of, values) for values in others]
    return names


def delay_basis(rows: pd.DataFrame) -> str:
    """What the delays in these rows of `summary` are delays in, and of which replicates."""
    targets, counts = rows["target_status"].unique(), rows["delay_replicates"]
    target = f"{targets[0]:g} of K" if len(targets) == 1 else "each scenario's target"
    healthy = (counts == 0) & (rows["recovery_delay_median"] == 0)
    if (counts == rows["replicates"]).all():
        return f"Delay is in reaching {target}"
    if healthy.all():
        return f"All start at or above {target}, and so have no delay"
    if not counts.any():
        return f"None has a delay: none reaches {target} from below, even without bycatch"
    some = counts[counts > 0]
    span = " to ".join(dict.fromkeys(f"{count:,}" for count in (some.min(), some.max())))
    text = f"Delay is of the {span} that start below {target} and reach it without bycatch"
    return text + ("; it is 0 where all start there" if healthy.any() else "")


def title_of(record: Record) -> str:
    return record.title or record.name


def species_of(record: Record) -> str:
    """Its own name, or else that of its file. Empty if the study has no one species."""
    name = record.species or PurePath(record.settings.get("population.species", "")).stem
    return name if " " in name else name.replace("-", " ")


def status_note(record: Record) -> str:
    """Which animals status counts, unless that is all of them."""
    counts = record.settings.get("population.status_counts", "all")
    return "" if counts == "all" else f"Status counts only {_COUNTED[counts]}."


def subpopulation_name(record: Record, index: int, prefix: str = "") -> str:
    """The user's name for it, or else its number after `prefix`."""
    names = record.subpopulations or ()
    return names[index] if index < len(names) else f"{prefix}{index}"


def last_year(record: Record, lengths: Sequence[int]) -> str:
    """The end of runs of these lengths, to follow "not by"."""
    if len(set(lengths)) > 1:
        return "the end"
    return (
        f"year {lengths[0]}" if record.first_year is None else f"{record.first_year + lengths[0]}"
    )


def objective_phrase(
    objective: Objective, settings: Mapping[str, Any], first_year: int | None
) -> str:
    """What the population must do, to follow "to". `settings` are those it is judged under."""
    if statistic := objective.statistic:
        event = f"have {statistic} {objective.measure.replace('_', ' ')} {objective.level:g}"
    elif objective.is_delay:
        target = settings.get("target_status")
        goal = _share_of_capacity(target) if target else "the target status"
        event = f"recover to {goal} at most {objective.level:g} years later than without bycatch"
        if objective.measure == "max_delay_share":
            longer = f"{100 * float(objective.level):g}% longer"
            event = f"take at most {longer} to recover to {goal} than without bycatch"
    else:
        years, level = objective.horizon or settings.get("years"), objective.level
        if objective.measure == "floor":
            event = f"never fall below {_share_of_capacity(level)}"
            event += f" in {years} years" if years else ""
        else:
            event = f"be at or above {_share_of_capacity(level)} "
            event += f"after {years} years" if years else "at the end of the run"
            if years and first_year is not None:
                event += f" (in {first_year + years})"
    return f"{event}, with probability {objective.probability:g}"


def _share_of_capacity(level: float | str) -> str:
    if isinstance(level, str):
        return "its maximum net productivity level (MNPL)"
    return f"{100 * level:.4g}% of carrying capacity"
