"""`mse.advise`: from a stock's tables to a limit and its reasons."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse._arguments import whole_numbers
from mse.advice import client
from mse.advice.question import ARGUMENTS, Question, question_of
from mse.advice.result import Advice
from mse.advice.roles import NAME
from mse.advice.stock import filled, from_counts
from mse.advice.study import FILES, SPECIES, STUDY, StockStudy, planned
from mse.advice.terms import refuse_another_stock, terms_of
from mse.api import draw_report, load_ahead
from mse.biology.life_history import LifeHistory
from mse.biology.species import SPECIES as BUILT_IN
from mse.biology.species_file import load_species
from mse.files.disk import write_atomically
from mse.files.locks import locked
from mse.files.own import adopt, adopt_results, refuse_foreign, was_ours
from mse.files.toml_file import read_toml
from mse.messages import (
    Cure,
    File,
    Message,
    Option,
    Term,
    collected,
    listening,
    showing,
    tell,
    warning,
)
from mse.running.run import conduct
from mse.stock.limits import check_for_cla
from mse.stock.reading import read_totals
from mse.stock.stock import Stock, stock_of
from mse.store.folder import ResultsFolder
from mse.store.results import MANIFEST, read_manifest, record_in
from mse.tables import read_abundance

if TYPE_CHECKING:
    from mse.tables import Source

_OF_TUNINGS = ("unattainable", "at-bound", "open-interval", "met-in-the-middle")


@whole_numbers
def advise(
    species: str | os.PathLike[str],
    abundance: Source,
    bycatch: Source | None = None,
    *,
    objective: str | Mapping[str, Any] | Sequence[Any] | None = None,
    procedure: str | Sequence[str] = "pbr",
    status: float | str | Sequence[float | str] | None = None,
    ends_only: bool = False,
    growth: float | None = None,
    survey_interval: int | None = None,
    survey_cv: float | None = None,
    survey_bias: float | None = None,
    bycatch_bias: float | None = None,
    doubts: bool = True,
    cautious: bool = False,
    unbiased: bool = False,
    stock_status: str | None = None,
    seen: float | None = None,
    seen_cv: float | None = None,
    year: int | None = None,
    cv: float | None = None,
    title: str | None = None,
    replicates: int = 1000,
    seed: int = 1,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    report: bool = True,
    progress: bool = True,
) -> Advice:
    """The bycatch limit for a real stock, how recent bycatch compares, and what each would do.

    The limit meets the objective even if bycatch is twice that reported and, except under "mmpa",
    surveys are 50 % too high. It writes an ordinary study, with copies of the data, and runs it.

    Args:
        species: A built-in species, or a species file.
        abundance: The surveys: a file, a DataFrame or `{"file", "columns", "where"}`.
        bycatch: The bycatch of past years, in any of the same forms. It may have gaps.
        objective: "ospar", "mmpa", or a mapping of `status`, `horizon` and `probability`. It is
            a policy choice, so it must be given.
        procedure: "pbr", "cla" or "both". Of a list, the first is recommended, unless the stock
            has fallen: then PBR is.
        status: Today's abundance as a share of K: one value, or the ends of the range over which
            the limit must hold. By default 0.3 to 0.9, or lower if the stock's own data demand.
        ends_only: Try only the ends of that range, and no status between, for a quicker answer.
        growth: The true yearly growth of a rare population; by default, the species'.
        survey_interval: Years between future surveys; by default, the mean gap of the last three.
        survey_cv: Their CV; by default, the mean of the last three.
        survey_bias: Estimates over the truth, if that is known, in place of the usual allowance.
        bycatch_bias: Likewise, true bycatch over that reported: 2 if half goes unreported.
        doubts: Whether to tune again with no bias, and under each of the usual doubts.
        cautious: Allow for both biases, whatever the objective.
        unbiased: Allow for neither, and take the data as they are.
        stock_status: "endangered" lowers the United States' legal limit.
        seen: If the surveys are counts at haul-outs or of pups, the share of the stock they see.
        seen_cv: The CV of that share.
        year: The year of a survey whose table has none.
        cv: The CV of surveys whose table has none.
        title: The heading of the report.
        replicates: How many futures to simulate.
        seed: The seed of the random numbers.
        out: The folder for the study and its results; `results/advice` by default. One that
            holds another stock's advice is refused.
        jobs: Worker processes; by default, one for each core.
        report: Whether to draw the figures and write report.html.
        progress: Whether to show notes and progress on standard error.

    Raises:
        InputError: If the data or an argument cannot be used.
    """
    asked = {name: value for name, value in locals().items() if name in ARGUMENTS}
    question = question_of(**asked)
    with showing(progress):
        life = load_species(os.fspath(species))
        with collected() as told:
            surveys = read_abundance(
                abundance, year=year, cv=cv, species=life.name, counts=seen is not None
            )
            takes = [] if bycatch is None else read_totals(bycatch, surveys[0].subject or life.name)
        tell(*told)
        stock = from_counts(stock_of(surveys, takes), seen, seen_cv)
        return advise_on(
            stock, life, question, told=told, out=out, jobs=jobs, report=report, progress=progress
        )


def advise_on(
    stock: Stock,
    life: LifeHistory,
    question: Question,
    *,
    told: Sequence[Message] = (),
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    report: bool = True,
    progress: bool = True,
) -> Advice:
    """`advise`, for tables that have been read. The brief repeats what their readers `told`."""
    stock = filled(stock)
    if "cla" in question.kinds:
        for area in stock.areas:
            check_for_cla(area, Cure("Or take the counts as exact", Option("procedure", "pbr")))
    folder = Path("results") / NAME if out is None else Path(out)
    draft = StockStudy(
        stock=stock,
        life=life,
        species=life.name if life is BUILT_IN.get(life.name) else SPECIES,
        question=question,
        notes=[one.cause(_without_folders) for one in told if one.level == "note"],
        warnings=[one.cause(_without_folders) for one in told if one.level == "warning"],
    )
    files, tried = planned(draft)
    with locked(folder):
        _claim(folder, draft)
        _keep(files, folder)
    path = folder / STUDY
    plan = client.study(read_toml(path), str(path), tried.copied_to(folder), NAME, path=path)
    if report:
        load_ahead()

    def unless_for_modellers(message: Message) -> None:
        """The brief says in plain words what the study and its tunings have to say."""
        if message not in plan.record.notes and message.code not in _OF_TUNINGS:
            tell(message)

    finish = draw_report if report else None
    with listening(unless_for_modellers):
        results = conduct(plan, folder, jobs, None, progress, grid=True, finish=finish)
    return client.advice_of(results)


def _without_folders(term: Term) -> str:
    """A brief is handed on, so it does not say where its author keeps their files."""
    if isinstance(term, File):
        return str(dataclasses.replace(term, name=Path(term.name).name))
    return str(term)


def _claim(folder: Path, draft: StockStudy) -> None:
    """Refuse a folder that is another study's or another stock's, or has files of the user's."""
    ResultsFolder(folder).refuse_others(NAME)
    if (folder / MANIFEST).is_file() and (
        earlier := terms_of(record_in(folder, read_manifest(folder)))
    ):
        refuse_another_stock(earlier, draft.stock, draft.life.name, folder)
        adopt_results(folder)  # an older release kept no ledger of what it wrote
        adopt(folder / name for name in FILES if not was_ours(folder / name))
    refuse_foreign(folder / name for name in FILES)


def _keep(files: Mapping[str, bytes], folder: Path) -> None:
    """Write the study and its data. Earlier ones that differ are kept, as their results are."""
    earlier = {name: (folder / name).read_bytes() for name in FILES if (folder / name).is_file()}
    if earlier == files:
        return
    home = folder / "previous" / f"study-{datetime.now(UTC):%Y%m%d%H%M%S%f}"
    for place, contents in ((home, earlier), (folder, files)):
        for name in sorted(contents, key=lambda name: name != STUDY):
            (place / name).parent.mkdir(parents=True, exist_ok=True)
            write_atomically(place / name, contents[name])
    for name in earlier.keys() - files.keys():
        (folder / name).unlink()
    if earlier:
        tell(warning(f"the earlier {STUDY} and its data were moved to {home}"))
