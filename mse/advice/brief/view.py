"""Advice in words, which the terminal, the report, the workbook and the page all show."""

from __future__ import annotations

from dataclasses import dataclass

from mse.advice.answers import Answers, Limit
from mse.advice.brief import caveats, futures, sentences, tables
from mse.advice.brief.tables import TextTable
from mse.messages import Message
from mse.reporting.words import title_of

_AMONG_WARNINGS = ("fast-growth", "high-last-survey")  # the other findings have their paragraphs
_MOST_IN_SENTENCES = 3  # areas, on a printed first page
_ASSUMED = (
    "All this takes the surveyed animals for a whole stock, with none moving in or out. Where "
    "they are part of a larger one, the advice is doubtful."
)


@dataclass(frozen=True)
class Paragraph:
    heading: str
    text: str


@dataclass(frozen=True)
class AreaOverview:
    """What is printed in place of each area's sentences, where those would overrun the page."""

    texts: list[str]
    table: TextTable


@dataclass(frozen=True, kw_only=True)
class Brief:
    """All of it is plain text, to be escaped by whoever shows it.

    Attributes:
        year: The first that the limit is for.
        limits: A row for each advised procedure and area.
        answer: The few sentences that come first: any decline, the limit, and the verdict.
        reasons: What the answer needs beside it, to stand alone.
        findings: What the stock's own data say. All but its notes are in the fields around it.
        warnings: Other reasons to doubt the advice. Each has a code.
        notes: How the tables were read.
        used: The settings in force, by the arguments of `mse.advise`; the status by its two ends.
        projections: A table for each stock, from each end of the range of status.
    """

    title: str
    year: int
    replicates: int
    limits: list[Limit]
    answer: list[str]
    reasons: list[Paragraph]
    findings: list[Message]
    warnings: list[Message]
    assumptions: dict[str, str]
    notes: list[str]
    used: dict[str, float | None]
    limits_table: TextTable
    projections: list[TextTable]
    overview: AreaOverview | None = None
    limits_key: str = tables.LIMITS_KEY
    projection_key: str = tables.PROJECTION_KEY

    @classmethod
    def of(cls, answers: Answers) -> Brief:
        record, findings = answers.record, sentences.all_findings(answers)

        def said(code: str) -> dict[str | None, str]:
            return {one.area: str(one) for one in findings if one.code == code}

        unexplained = said("unexplained-decline")
        explained = [text for area, text in said("decline").items() if area not in unexplained]
        reasons = {
            "The fall": sentences.if_decline_stops(answers),
            "The stock": " ".join(sentences.surveys(answers, area) for area in answers.areas),
            "The aim": sentences.objective(answers),
            "The worst case": futures.worst_case(answers),
            "The sum": sentences.arithmetic(answers),
            "Its conditions": f"{futures.resetting(answers)} {_ASSUMED}".strip(),
            "Other rules": sentences.other_rules(answers),
        }
        statuses, biases = answers.tuned_statuses(), answers.biases(answers.leading.name)
        closing = [*said("out-of-reach").values(), *filter(None, [sentences.allowance(answers)])]
        overview = None
        if len(answers.areas) > _MOST_IN_SENTENCES:
            overview = AreaOverview(
                [*sentences.in_short(answers), *closing], tables.by_area(answers)
            )
        return cls(
            title=title_of(record),
            year=answers.year,
            replicates=record.replicates,
            limits=[row for name in answers.roles.procedures for row in answers.limits[name]],
            answer=[
                *unexplained.values(),
                *explained,
                *(sentences.limit(answers, area, row) for area, row in answers.recommended),
                *closing,
            ],
            overview=overview,
            reasons=[Paragraph(heading, text) for heading, text in reasons.items() if text],
            findings=findings,
            warnings=[
                *(one for one in findings if one.code in _AMONG_WARNINGS),
                *caveats.warnings(answers),
            ],
            assumptions=caveats.assumptions(answers),
            notes=list(answers.roles.notes),
            used={
                "status_low": statuses[0],
                "status_high": statuses[-1],
                "growth": answers.growth,
                "survey_interval": answers.interval,
                "survey_cv": record.settings.get("survey.cv"),
                "survey_bias": biases["survey.bias"],
                "bycatch_bias": biases["bycatch.bias"],
            },
            limits_table=tables.limits(answers),
            projections=list(tables.projections(answers, answers.shown)),
        )

    def sheet(self) -> list[tuple[str, str]]:
        """The answer and its assumptions as rows of a label and a text, to open a workbook with."""
        headings, *limits = self.limits_table.rows

        def figures(row: list[str]) -> str:
            cells = zip(headings[1:], row[1:], strict=True)
            return "; ".join(f"{heading}: {cell}" for heading, cell in cells if cell != "–")

        return [
            (self.title, ""),
            *(("The answer", text) for text in self.answer),
            *((one.heading, one.text) for one in self.reasons),
            *(("Warning", str(one)) for one in self.warnings),
            ("", ""),
            (headings[0], ""),
            *((row[0], figures(row)) for row in limits),
            ("", ""),
            ("What was assumed", ""),
            *self.assumptions.items(),
            *(("Note", str(one)) for one in self.findings if one.level == "note"),
            *(("Note", text) for text in self.notes),
        ]
