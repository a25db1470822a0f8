"""From each `[[procedure]]` to the procedures that it makes: fixed, tuned, swept or borrowed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from mse.errors import InputError, nearest, placed, suggestion
from mse.evaluation.objectives import Objective
from mse.files.toml_schema import validated
from mse.messages import File, InProcedure, Key, tell
from mse.procedures.registry import BUILT_IN, ProcedureType, resolve
from mse.procedures.rule import Rule
from mse.studies.borrowing import Lender, lent_procedure
from mse.studies.data_files import StudyFiles
from mse.studies.model import Borrowed, Procedure, Scenario, Sweep
from mse.studies.scenarios import checked_list, combinations
from mse.studies.searches import tuned_parameter, tunings_of
from mse.studies.settings import as_list
from mse.studies.study_file import (
    MAX_PROCEDURES,
    NO_BYCATCH,
    ProcedureKeys,
    StudyKeys,
    TuneKeys,
    objectives_of,
    swept_keys,
)
from mse.studies.values import label

# Keys of ours that a user's rule keeps for itself, if it has a setting of that name.
_OURS = ("sweep", "tuning", "like", "scenarios")
_SWEEP, _TUNING, _LIKE = Key("sweep"), Key("tuning"), Key("like")
_HOW_APPLIED = {"lag", "max_change", "phase_out"}
_PASSED_ON = ("at-bound", "cut-short")  # the codes of what makes a borrowed value doubtful


@dataclass(frozen=True)
class Entry:
    """A `[[procedure]]`, with its keys sorted into the rule's `settings`, and `ours`."""

    keys: ProcedureKeys
    kind: ProcedureType | None
    settings: dict[str, Any]
    ours: dict[str, Any]

    @classmethod
    def of(cls, keys: ProcedureKeys, files: StudyFiles) -> Entry:
        extra = dict(keys.model_extra or {})
        with placed(_place(keys)):
            kind = None
            if keys.kind or not extra.keys() & {"tuning", "like"}:
                kind = resolve(keys.kind, files.folder)
            own = [key for key in _OURS if key in extra and not (kind and kind.takes(key))]
            if kind and "like" in own:
                raise InputError("leave this out, as `like` gives it", place=(Key("kind"),))
        ours = {key: extra.pop(key) for key in own}
        return cls(keys, kind, extra, ours)


def _place(keys: ProcedureKeys) -> InProcedure | Key:
    return InProcedure(keys.title) if keys.title else Key("procedure")


def lent_folders(entries: Sequence[Entry]) -> Iterator[tuple[str, tuple[Any, ...]]]:
    """Each folder that a tuning is taken from, as it is typed, with the place that names it."""
    for entry in entries:
        if "tuning" in entry.ours:
            folder, place = entry.ours["tuning"], (_place(entry.keys), _TUNING)
            if not isinstance(folder, str) or not folder or "\0" in folder:
                cause = f'should be a folder of results, such as "results/tuned", not {folder!r}'
                raise InputError(cause, place=place)
            yield folder, (*place, File(folder))


@dataclass(frozen=True)
class Planner:
    """Makes a study's procedures, once its scenarios are laid out."""

    name: str
    keys: StudyKeys
    file: File
    files: StudyFiles
    grid: Sequence[Scenario]
    lenders: dict[str, Lender]

    def procedures(self, entries: Sequence[Entry]) -> list[Procedure]:
        """The run without bycatch, then each procedure in the file's order."""
        made: dict[str, Procedure] = {}
        for one in (one for entry in entries for one in self._made_by(entry, made)):
            if one.name in made or one.name == NO_BYCATCH:
                cause = (
                    "is used twice" if one.name in made else "is kept for the runs without bycatch"
                )
                raise InputError(
                    f"{cause}. Give each procedure a name of its own.",
                    place=(self.file, InProcedure(one.name), Key("name")),
                )
            made[one.name] = one
            if len(made) > MAX_PROCEDURES:
                cause = f"makes more than {MAX_PROCEDURES} procedures"
                raise InputError(cause, place=(self.file, _SWEEP))
        # No bycatch shows what is possible at all, so it faces the same tests as the procedures.
        theirs: list[Any] = sorted(
            (x for one in made.values() for x in one.judged_by), key=lambda x: not x
        )
        judged_by = (*dict.fromkeys([*objectives_of(self.keys.objective)] or theirs),)
        unfished = Procedure(name=NO_BYCATCH, judged_by=judged_by)
        targets = dict.fromkeys(one.settings["target_status"] for one in self.grid)
        return [
            replace(
                one, objectives=(*dict.fromkeys(x for t in targets for x in one.objectives_at(t)),)
            )
            for one in (unfished, *made.values())
        ]

    def _made_by(self, entry: Entry, earlier: dict[str, Procedure]) -> Iterator[Procedure]:
        with placed(self.file, _place(entry.keys)):
            only_in = self._only_in(entry.ours.get("scenarios"))
            points = _sweep_points(entry) if "sweep" in entry.ours else [{}]
        for point in points:
            own = _at(entry, point, self.file) if point else entry
            if "tuning" in own.ours or "like" in own.ours:
                with placed(self.file, _place(own.keys)):
                    made = self._borrowed(own) if "tuning" in own.ours else self._like(own, earlier)
            else:
                made = self._own(own)
            sweep = Sweep(of=entry.keys.title, values=point) if point else None
            yield replace(made, only_in=only_in, sweep=sweep)

    def _only_in(self, names: Any) -> tuple[str, ...] | None:
        if names is None:
            return None
        known = list(dict.fromkeys(scenario.change for scenario in self.grid))
        for name in as_list(names):
            if name not in known:
                cause = f"there is no scenario {name!r}. {suggestion(str(name), known)}"
                raise InputError(cause, place=(Key("scenarios"),))
        return tuple(as_list(names))

    def _judged_by(self, keys: ProcedureKeys, tuned_to: Sequence[Objective]) -> Any:
        own, shared = objectives_of(keys.objective), objectives_of(self.keys.objective)
        return own or tuple(tuned_to) or shared or (None,)

    def _own(self, entry: Entry) -> Procedure:
        keys, kind = entry.keys, entry.kind
        assert kind is not None
        rule = Rule(kind, entry.settings, keys.lag, keys.max_change, keys.phase_out)
        with placed(self.file, InProcedure(keys.title)):
            _refuse_misspelt_keys(rule)
            if keys.tune is None:
                rule.create()
        tunings = keys.tune and tunings_of(
            self.keys, keys.title, keys.tune, rule, self.file, self.files
        )
        # A tuned rule keeps the growth that it assumed while it was tuned.
        scenarios = [one for tuning in tunings or () for one in tuning.scenarios] or self.grid
        seals = {scenario.truth.population.is_seal for scenario in scenarios}
        first, *others = (rule.for_animal(seal=seal).all_settings() for seal in seals)
        tuned = tunings[0].parameter if tunings else None
        return Procedure(
            name=keys.title,
            kind=kind.kind,
            code=kind.fingerprint,
            parameters={
                key: value
                for key, value in first.items()
                if key != tuned and all(other[key] == value for other in others)
            },
            lag=keys.lag,
            max_change=None if tuned == "max_change" else keys.max_change,
            phase_out=keys.phase_out,
            judged_by=self._judged_by(keys, tunings[0].objectives if tunings else ()),
            tunings=tunings or (),
            live=kind,
        )

    def _like(self, entry: Entry, earlier: dict[str, Procedure]) -> Procedure:
        """An earlier procedure with its tuned value, and with some of its settings changed."""
        keys, name = entry.keys, entry.ours["like"]
        if not isinstance(name, str) or name not in earlier:
            cause = f"no earlier procedure is named {name!r}. {suggestion(str(name), earlier)}"
            raise InputError(cause, place=(_LIKE,))
        leader = earlier[name]
        changed = {key: getattr(keys, key) for key in keys.model_fields_set & _HOW_APPLIED}
        for key in keys.model_fields_set & {"tune", leader.tuned}:
            raise InputError(f"leave this out. It takes what '{name}' has", place=(Key(key),))
        made = replace(
            leader,
            name=keys.title or name,
            parameters=leader.parameters | entry.settings,
            judged_by=objectives_of(keys.objective) or leader.judged_by,
            **changed,
        )
        if leader.own_tunings:
            made = replace(made, borrowed=Borrowed(folder=None, study=self.name, procedure=name))
        return made

    def _borrowed(self, entry: Entry) -> Procedure:
        keys, folder = entry.keys, entry.ours["tuning"]
        if others := keys.model_fields_set - {"name", "kind", "objective", "tuning", "scenarios"}:
            raise InputError(
                "leave this out. With `tuning`, the procedure is run just as it was tuned",
                place=(Key(min(others)),),
            )
        lender = self.lenders[folder]
        with placed(_TUNING, File(folder)):
            lent = lent_procedure(lender.record, keys.name)
            kind = entry.kind or resolve(lent.kind, self.files.folder)
            if kind.fingerprint != lent.code:
                cause = f"was tuned as the kind '{lent.kind}', not '{kind.kind}'"
                if kind.kind not in BUILT_IN and lent.kind not in BUILT_IN:
                    cause = f"was tuned with other code than '{kind.kind}' now has. Tune it again"
                raise InputError(f"'{lent.name}' {cause}", code="other-code")
            used = [one for one in lent.tunings if any(map(one.serves, self.grid))]
            refuse_unserved(lent, self.grid)
            for tuning in used:
                if tuning.outcome == "unattainable":
                    where = f" with {label(tuning.tuned_for)}" if tuning.tuned_for else ""
                    raise InputError(
                        f"no value of {tuning.parameter} lets '{lent.name}' meet its "
                        f"objective{where}, so there is none to take",
                        code="unattainable",
                    )
            judged_by = self._judged_by(keys, used[0].objectives)
            years = min(scenario.settings["years"] for scenario in self.grid)
            if not keys.objective and (horizon := max(x.horizon or 0 for x in judged_by)) > years:
                raise InputError(
                    f"'{lent.name}' was tuned to an objective in year {horizon}, but years is "
                    f"{years} here. Run for longer, or give the procedure an objective of its own",
                    code="past-the-end",
                )
        name = keys.name or lent.name
        for note in (note for one in used for note in one.notes if note.code in _PASSED_ON):
            tell(note.within(InProcedure(name), f"tuned in {folder}"))
        borrowed = Borrowed(folder=folder, study=lender.record.name, procedure=lent.name)
        return replace(
            lent,
            name=name,
            kind=kind.kind,
            judged_by=judged_by,
            tunings=tuple(used),
            borrowed=borrowed,
            ran=True,
            live=kind,
        )


def refuse_unserved(procedure: Procedure, grid: Sequence[Scenario]) -> None:
    """A procedure that is tuned for each of some settings has no value for any other."""
    for scenario in grid:
        if procedure.tuning_in(scenario) is None:
            wanted = {key: scenario.settings.get(key) for key in procedure.for_each}
            made = "; ".join(label(one.tuned_for) for one in procedure.tunings)
            raise InputError(
                f"'{procedure.name}' was not tuned for {label(wanted)}, which this study has. It "
                f"was tuned for: {made}",
                code="not-tuned-for",
            )


def _sweep_points(entry: Entry) -> list[dict[str, Any]]:
    keys, kind, sweep = entry.keys, entry.kind, entry.ours["sweep"]
    if kind is None or "tuning" in entry.ours:
        raise InputError("only a procedure with a kind of its own can be swept", place=(_SWEEP,))
    if not isinstance(sweep, dict) or not sweep:
        example = kind.tuned_by_default or "setting"
        cause = f"should be a table, such as {{ {example} = [0.1, 0.5] }}, not {sweep!r}"
        raise InputError(cause, place=(_SWEEP,))
    tuned = tuned_parameter(keys.tune, kind) if keys.tune else None
    known = [*kind.parameters(), "lag", "max_change", *(f"tune.{x}" for x in TuneKeys.model_fields)]
    sweep = swept_keys(sweep)
    for key in sweep:
        cause = ""
        if key not in known and (not kind.takes(key) or key in ProcedureKeys.model_fields):
            cause = f"is not a setting of '{kind.kind}'. {suggestion(key, known)}"
        elif key == tuned:
            cause = "is tuned, so it cannot be swept too"
        elif key in keys.model_fields_set:
            cause = "has a value of its own too. Remove one"
        if cause:
            raise InputError(cause, place=(_SWEEP, Key(key)))
    lists = {key: checked_list(values, _SWEEP, Key(key)) for key, values in sweep.items()}
    return list(combinations(lists, _SWEEP))


def _at(entry: Entry, point: dict[str, Any], file: File) -> Entry:
    """One member of a sweep, as if it had been written out."""
    name = f"{entry.keys.title}, {label(point)}"
    given = entry.keys.model_dump(exclude_unset=True, exclude=set(entry.ours))
    for key, value in point.items():
        table, _, inner = key.rpartition(".")
        (given["tune"] if table == "tune" else given)[inner] = value
    keys = validated(ProcedureKeys, given, file, InProcedure(name))
    return Entry(
        keys.model_copy(update={"name": name}), entry.kind, {**(keys.model_extra or {})}, {}
    )


def _refuse_misspelt_keys(rule: Rule) -> None:
    """The procedure knows only its own keys, so it could not suggest `lag` or `tune`."""
    own, ours = rule.kind.parameters(), [*ProcedureKeys.model_fields, *_OURS]
    for key in rule.parameters.keys() - own.keys() - set(_OURS):
        if (meant := nearest(key, [*own, *ours])) in ours:
            raise InputError(f"unknown key. Did you mean '{meant}'?", place=(Key(key),))
