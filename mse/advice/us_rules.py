"""The United States' rules around PBR: NMFS Instruction 02-204-01 (GAMMS IV) and 50 CFR 229.2."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal
from typing import TYPE_CHECKING, Any

from mse.errors import InputError, suggestion
from mse.messages import Cure, Option
from mse.stock.areas import place
from mse.stock.bycatch import Mean, Pooled, added

if TYPE_CHECKING:
    from mse.tables import Surveys

OLD_SURVEY = 8  # years after which N_min should be adjusted
POOLED_YEARS = 5
STATUSES = ("endangered", "threatened", "depleted", "unknown")  # the gravest first
_BESIDE_A_STATUS = {"esa", "mmpa", "listed", "as", "strategic", "critically", "s", "y"}
_LETTERS = {"e": "endangered", "t": "threatened", "d": "depleted"}  # as in "E/D; Y"
_DENIALS = {"not", "non", "no", "none", "n", "nl", "-"}
USUAL_FACTOR = 0.5
_ENDANGERED_FACTOR = 0.1
_FACTOR_ABOVE_CV = {0.8: 0.40, 0.6: 0.45, 0.3: 0.48}
_ZERO_MORTALITY_GOAL, _FREQUENT, _REMOTE = 0.1, 0.5, 0.01  # shares of PBR
_OTHER_CAUSE = re.compile(
    r"(?i)\b(strikes?(?![ -]?(gill ?)?net)|collisions?|subsistence|hunt(s|ing)?|cull(s|ing)?"
    r"|shot|shooting|research|debris|non.?fisher(y|ies)|other human)\b"
)


def _above(value: float, threshold: float) -> bool:
    """Whether `value` passes `threshold` by more than the error of floating point."""
    return value > threshold * (1 + 1e-12)


def _parts(text: str | None) -> list[set[str]]:
    """The words that matter in each part of a status. A part that is a dash keeps it."""
    parts = re.split(r"[,;/&]|\band\b", re.sub("[–—]", "-", text or "").casefold())
    words = (re.findall(r"\w+|^-$", part.strip()) for part in parts)
    return [{_LETTERS.get(word, word) for word in own} - _BESIDE_A_STATUS for own in words]


def stock_status(text: str | None) -> str | None:
    """The gravest of STATUSES in a cell such as "Threatened (ESA), depleted" or "T, D", if any.

    A part of the cell with any other word, as "not depleted" has, gives no status.
    """
    said = {word for own in _parts(text) if own <= set(STATUSES) for word in own}
    return next((status for status in STATUSES if status in said), None)


def check_status(surveys: Surveys) -> None:
    """Refuse a status that leaves open whether the stock is endangered, as "strategic" does."""
    if not surveys.status or stock_status(surveys.status) == "endangered":
        return
    words = set().union(*_parts(surveys.status))
    if not words or words - {*STATUSES, *_DENIALS}:
        raise InputError(
            f"the status '{surveys.status}' does not say which recovery factor applies in US law. "
            "In the table, write endangered, threatened, depleted, unknown or not listed.",
            place=(place(surveys),),
            code="legal-status",
            cures=(Cure("Or, if the stock is endangered", Option("stock_status", "endangered")),),
        )


def given_status(text: str, otherwise: str = "") -> str:
    """One of STATUSES, from an option. `otherwise` says what to do for any other stock."""
    if (status := stock_status(text)) is None:
        raise InputError(
            f"'{text}' has no default recovery factor. {suggestion(text, STATUSES)}{otherwise}",
            place=(Option("stock_status"),),
        )
    return status


def recovery_factor(status: str, mortality_cv: float | None) -> float:
    """The default F of a stock with one of STATUSES."""
    if status == "endangered":
        return _ENDANGERED_FACTOR
    passed = (factor for cv, factor in _FACTOR_ABOVE_CV.items() if _above(mortality_cv or 0, cv))
    return next(passed, USUAL_FACTOR)


def is_fishery(name: str | None) -> bool:
    """False for another cause of death that a table lists among its fisheries."""
    return not _OTHER_CAUSE.search((name or "").replace("_", " "))


def as_printed(animals: float) -> str:
    """A number as stock assessment reports give it: 1,418, 3.6 or 0.73."""
    step = "1" if animals > 10 else "0.1" if animals > 1 else "0.01"
    return f"{Decimal(f'{animals:.13g}').quantize(Decimal(step), ROUND_HALF_UP):,}"


@dataclass(frozen=True)
class USVerdicts:
    """A stock's recent mortality, judged against its unrounded PBR.

    Attributes:
        official_factor: The F of that PBR, where the limit has a tuned one.
    """

    pooled: Pooled
    pbr: float
    status: str | None = None
    official_factor: float | None = None

    @property
    def in_fisheries(self) -> Mean:
        """Mortality without other causes of death, such as ship strikes."""
        return added(
            [mean for name, mean in self.pooled.means.items() if mean and is_fishery(name)]
        )

    @property
    def exceeds_pbr(self) -> bool:
        """Whether deaths from all causes together are above PBR."""
        return _above(self.pooled.total.animals, self.pbr)

    @property
    def strategic(self) -> bool:
        """A stock is strategic if mortality exceeds PBR, or if it is listed or depleted."""
        return self.exceeds_pbr or self.status not in (None, "unknown")

    @property
    def meets_zero_mortality_goal(self) -> bool:
        """Whether all fisheries together kill at most a tenth of PBR."""
        return not _above(self.in_fisheries.animals, _ZERO_MORTALITY_GOAL * self.pbr)

    def category(self, fishery: str | None) -> str | None:
        """I, II or III, by this stock alone; None if it was not monitored, or is no fishery."""
        if (mean := self.pooled.means[fishery]) is None or not is_fishery(fishery):
            return None
        if self.meets_zero_mortality_goal or not _above(mean.animals, _REMOTE * self.pbr):
            return "III"
        return "II" if _above(_FREQUENT * self.pbr, mean.animals) else "I"

    def figures(self, mean: Mean | None) -> Mapping[str, float | None]:
        """A mean's entries in the JSON."""
        return {
            "mortality": mean.animals if mean else None,
            "mortality_variance": mean.variance if mean else None,
            "mortality_cv": mean.cv if mean else None,
            "share_of_pbr": mean.animals / self.pbr if mean and self.pbr else None,
        }

    def record(self) -> dict[str, Any]:
        """What these verdicts add to a stock's entry in the JSON."""
        pooled = self.pooled
        return {
            **self.figures(pooled.total),
            "fishery_mortality": self.in_fisheries.animals,
            "mortality_first_year": pooled.years[0],
            "mortality_last_year": pooled.years[-1],
            "exceeds_pbr": self.exceeds_pbr,
            "strategic": self.strategic,
            "meets_zero_mortality_goal": self.meets_zero_mortality_goal,
            "fisheries": [
                {
                    "fishery": fishery,
                    "years_monitored": len(pooled.takes[fishery]),
                    **self.figures(mean),
                    "category": self.category(fishery),
                }
                for fishery, mean in pooled.means.items()
            ],
        }
