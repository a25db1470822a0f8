"""The limit and the verdict in a committee's words, for the terminal, the brief and the page.

They are read by people who have never heard of PBR or K, so each term is explained where it first
appears, and each sentence has one thing to say.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import pandas as pd

from mse.drawing.words import animals, capitalised, listed
from mse.messages import Message, warning
from mse.procedures import PBR
from mse.reporting.advice.answers import Answers, Area, Limit
from mse.reporting.advice.numbers import cut, deaths, percent, percent_range, roughly
from mse.stock import policies
from mse.stock.areas import AreaData, rounded_down
from mse.stock.bycatch import Doubt, KnownBycatch
from mse.stock.findings import findings, in_area, trend_sentence, years_text
from mse.stock.us_rules import as_printed
from mse.studies.advice_plan import doubt_words, is_cautious
from mse.studies.study_file import NO_BYCATCH

_NOUNS = ("porpoise", "dolphin", "whale", "sea lion", "seal")
_CAPACITY = "carrying capacity (K), the number that would live there if people killed none"


def noun(answers: Answers) -> str:
    """What to call one animal."""
    name = (answers.record.species or "").casefold().replace("-", " ")
    return next((word for word in _NOUNS if name.endswith(word)), "animal")


def all_findings(answers: Answers) -> list[Message]:
    """What each area's own data say, and whether the objective is out of reach."""
    found = []
    for area, row in answers.recommended:
        limit = None if math.isnan(row.limit) else row.limit
        found += findings(area.data, area.evidence, answers.growth, limit)
    if answers.is_out_of_reach(answers.leading.name):
        found.append(_out_of_reach(answers))
    return found


def limit(answers: Answers, area: Area, row: Limit) -> str:
    """An area's limit, how its bycatch compares, and the limits that stand beside it."""
    one, where = noun(answers), in_area(area.name)
    if math.isnan(row.limit):
        cause = " ".join(map(str, answers.leading.tunings[0].notes))
        return f"No setting of {row.procedure} meets the objective{where}. {cause}"
    if row.limit >= 1:
        whole = f"{row.whole_animals:,.0f} {one if row.whole_animals == 1 else one + 's'}"
        unrounded = ""
        if (figure := compared(row)[1]) != f"{row.whole_animals:,.0f}":
            unrounded = f" ({figure} before rounding down)"
        text = f"No more than {whole} should die in fishing gear{where} each year{unrounded}."
    elif _has_room(row):
        text = (
            f"Less than one {one} a year should die in fishing gear{where}, on average: the limit "
            f"is {compared(row)[1]}."
        )
    else:
        figure = f"{compared(row)[1]} a year, less than one animal" if row.limit else "0"
        text = f"No {one} should die in fishing gear{where}: the limit is {figure}."
    return " ".join([text, _verdict(answers, area, row), *_beside(answers, area, row)])


def _has_room(row: Limit) -> bool:
    """Whether there is bycatch, and it is not above the limit: to say "none" would confuse."""
    return bool(row.recent_bycatch) and row.verdict != "above"


def compared(row: Limit) -> tuple[str, str]:
    """Recent bycatch and the limit, with enough digits for a reader to reach the same verdict."""
    recent = row.recent_bycatch or 0
    killed, figure = deaths(recent), animals(row.limit)
    if 0 <= row.limit - row.whole_animals < 0.1 and row.limit >= 1:
        figure = f"{row.whole_animals:,.0f}"
    for decimals in range(1, 5):
        read, allowed = _number(killed), _number(figure)
        needed = max(1 - allowed / read, 0) if read else 0
        if (read > allowed) == (recent > row.limit) and abs(needed - (row.cut or 0)) < 0.02:
            break
        killed = f"{round(recent, decimals):,.10g}"
        figure = f"{rounded_down(row.limit * 10**decimals) / 10**decimals:,.10g}"
    return killed, figure


def _number(figure: str) -> float:
    return float(figure.replace(",", ""))


def in_short(answers: Answers) -> list[str]:
    """What goes with the table that stands for the sentences of many areas."""
    texts = []
    if falling := [str(area.name) for area in answers.areas if area.evidence.unexplained]:
        texts.append(
            f"The stock is falling in {listed(falling, len(falling))}, and no known bycatch "
            "explains it. The limits assume that whatever is causing the fall stops."
        )
    text = f"No more {noun(answers)}s should die in fishing gear each year than each area's limit."
    if answers.recent_bycatch is not None:
        text += (
            " Recent bycatch is the mean of the last five known years. It is within a limit only "
            "if no more goes unreported than was assumed, and unclear if the data leave a doubt."
        )
    if answers.record.settings.get("bycatch.bias") != 1:
        text += " The limits and the bycatch count reported animals only."
    if answers.advice.cautious:
        text += " The limits allow for unreported bycatch, and for surveys that are too high."
    return [*texts, text]


def _verdict(answers: Answers, area: Area, row: Limit) -> str:
    known, verdict = area.data.known, area.judged(row.limit)
    if known is None or verdict is None:
        return "No figures were given for recent bycatch, so it is not judged."
    years = years_text(known.recent_years)
    when = f"the mean of {years}" if len(known.recent_years) > 1 else f"in {years}"
    killed = compared(row)[0]
    start = f"About {killed} {'does' if killed == '1' else 'do'} ({when})"
    if not known.recent:
        start = f"None is recorded to have died ({years})"
    if verdict.kind == "unclear":
        reasons = "; also, ".join(_reason(doubt, area, known, row) for doubt in verdict.doubts)
        return f"{start}, but it is unclear whether bycatch is within the limit: {reasons}."
    chance = ""
    if verdict.chance_above is not None and row.limit:
        chance = f" Allowing for its error, {_chance(verdict.chance_above)}."
    if verdict.kind == "above":
        cure = f"be cut by {cut(row.cut or 0)}" if row.limit >= 1 else "stop"
        return f"{start}, so bycatch is above the limit and must {cure}.{chance}"
    reported = "all of it is reported"
    if answers.record.settings.get("bycatch.bias") != 1 or answers.advice.cautious:
        reported = "no more goes unreported than was assumed"
    return f"{start}, so bycatch is within the limit, if {reported}.{chance}"


def _chance(chance: float) -> str:
    return f"the chance that it is above the limit is {percent(min(max(chance, 1e-9), 1 - 1e-9))}"


def _reason(doubt: Doubt, area: Area, known: KnownBycatch, row: Limit) -> str:
    match doubt:
        case "unexplained-decline":
            return "the stock is falling faster than so few deaths can explain"
        case "chance":
            return f"the estimate is imprecise, and {_chance(row.chance_above or 0)}"
        case "latest-year":
            return f"{deaths(known.latest)} died in {known.recent_years[-1]}"
        case "high-last-survey":
            lower = animals(row.limit * area.evidence.survey_scale)
            return f"if the latest survey was too high, the limit should be {lower}"
        case "unmonitored":
            return unmonitored(known)


def unmonitored(known: KnownBycatch) -> str:
    return (
        "some fisheries have no figure in some years, and if they fished as in their other years, "
        f"bycatch is nearer {deaths(known.with_unmonitored or 0)} a year"
    )


def _beside(answers: Answers, area: Area, row: Limit) -> Iterator[str]:
    bias = answers.record.settings.get("bycatch.bias", 1)
    if answers.record.settings.get("bycatch.bias") != 1:
        yield "The limit and the bycatch count reported animals only."
    if row.limit < 1 and not _has_room(row):
        return
    index = answers.areas.index(area)
    for name, doubt in answers.doubts[row.procedure].items():
        if not doubt:
            assumed = animals(answers.limits[name][index].limit)
            yield (
                "This cautious limit allows for the usual biases, of unreported bycatch and "
                f"surveys that are too high. Without that allowance it would be {assumed}."
            )
        elif is_cautious(doubt) and row.cautious_limit is not None:
            how = "more biased than was assumed" if answers.biased else "biased in the usual ways"
            cure = "no limit is safe"
            if not math.isnan(answers.limits[name][index].limit):
                safe = row.cautious_limit
                cure = f"the safe number is {animals(safe)}{_exceeded(row, safe)}"
            yield f"If the data are {how} ({doubt_words(doubt)}), {cure}."
    if row.official_limit is not None:
        whose, figure = "The official default rule", animals(row.official_limit)
        if answers.aims(row.procedure) == (policies.OSPAR,):
            whose = "The default rule of OSPAR, the convention for the North-East Atlantic,"
        elif answers.aims(row.procedure) == (policies.MMPA,):
            whose = "The United States' default rule"
            if (printed := as_printed(row.official_limit)) != figure:
                figure += f" ({printed} if rounded to the nearest)"
        if bias != 1:
            figure += " for all deaths, reported or not"
        yield f"{whose} gives {figure}{_exceeded(row, row.official_limit / bias)}."


def _exceeded(row: Limit, lower_limit: float) -> str:
    if row.verdict == "within" and (row.recent_bycatch or 0) > lower_limit:
        return ", and recent bycatch is above that"
    return ""


def surveys(answers: Answers, area: Area, decline: str) -> str:
    """The latest survey and the trend. `decline` is that finding, if it is still to be said."""
    own, many = area.data.surveys, noun(answers) + "s"
    estimate = float(own.estimates[-1])
    latest = (
        f"The latest survey{in_area(area.name)}, in {own.years[-1]}, found {estimate:,.0f} {many}"
    )
    if seen := answers.advice.seen:
        latest = (
            f"The latest count{in_area(area.name)}, in {own.years[-1]}, was "
            f"{estimate * seen:,.0f}. Counts are taken to see {100 * seen:g} % of the stock, so "
            f"there were {estimate:,.0f} {many}"
        )
    if own.cvs[-1]:
        spread = math.exp(1.96 * math.sqrt(math.log1p(own.cvs[-1] ** 2)))
        latest += f" (95 % interval: {roughly(estimate / spread)} to {roughly(estimate * spread)})"
    parts = (decline, f"{latest}.", trend_sentence(area.name, area.evidence.trend))
    return " ".join(filter(None, parts))


def aim(answers: Answers) -> str:
    """What the recommended limit has to achieve, as a phrase."""
    aims = answers.aims(answers.leading.name)
    goal = aims[0]
    if len(aims) > 1 or goal.measure != "status":
        return " and ".join(map(str, aims))
    stock = "each stock" if answers.stocks > 1 else "the stock"
    level = f"at {100 * float(goal.level):g} % or more" if goal.level != "mnpl" else ""
    if not level:
        share = percent(answers.summary["target_status"].iloc[0])
        level = f"at or above the size at which it grows most, about {share}"
    years = goal.horizon or answers.record.settings.get("years", 0)
    return (
        f"a chance of {100 * goal.probability:g} % that after {years} years {stock} is {level} of "
        f"its {_CAPACITY}"
    )


def objective(answers: Answers) -> str:
    """Whose objective it is, and from what status it must be met."""
    aims = answers.aims(answers.leading.name)
    start = "The objective was chosen for this advice:"
    if aims == (policies.OSPAR,):
        start = "The objective is that of OSPAR, which protects the North-East Atlantic:"
    elif aims == (policies.MMPA,):
        start = "The objective is that of the United States' Marine Mammal Protection Act:"
    ranges = [percent_range(answers.tuned_statuses(stock)) for stock in range(answers.stocks)]
    today = f"{ranges[0]} of K"
    if len(set(ranges)) > 1:
        places = (answers.stock_name(at) or f"subpopulation {at}" for at in range(answers.stocks))
        by_range: dict[str, list[str]] = {}
        for own, place in zip(ranges, places, strict=True):
            by_range.setdefault(own, []).append(place)
        today = ", and ".join(
            f"{own} of K in {listed(names, len(names))}" for own, names in by_range.items()
        )
    status = f"The stock is taken to be at {today} now."
    if len(answers.tuned_statuses(0)) > 1:
        why = "Nobody knows how near K the stock is now"
        fallen = [index for index, area in enumerate(answers.areas) if area.evidence.decline]
        if answers.stocks > 1:
            why = "Nobody knows how near K each stock is now"
        if fallen and answers.stocks > 1:
            why += ", but none was higher than K before a fall"
        elif fallen:
            why += ", but it was no higher than K before it fell"
        status = f"{why}. So the limit has to work if it is anywhere from {today}."
    if any(map(answers.overlooks_fall, range(len(answers.areas)))):
        status = f"The status now is taken to be {today}, though the fall suggests a lower one."
    status += f" That was tested in {answers.record.replicates:,} simulated futures of the stock."
    if answers.leading.tunings and any(
        len(c.scenarios) > 1 for c in answers.leading.tunings[0].cases
    ):
        status += " The chance is that over the weighted reference set."
    return " ".join(filter(None, (f"{start} {aim(answers)}.", status, _together(answers))))


def _together(answers: Answers) -> str:
    rows = answers.objectives
    rows = rows[(rows["procedure"] == answers.leading.name) & rows["scenario"].isin(answers.base)]
    if answers.stocks == 1:
        return ""
    text = "One setting of the rule serves every area, so the hardest stock decides it."
    if rows.empty:
        return text
    joint = percent(rows["joint_probability"].min())
    return f"{text} The chance that all meet the objective together is {joint} at worst."


def _furthest_miss(answers: Answers) -> tuple[str, pd.Series]:
    """The scenario in which even no bycatch is furthest from the objective, and its score.

    The projections are preferred, since a search gives up after a few futures and statuses.
    """
    name, rows = answers.leading.name, answers.objectives
    rows = rows[(rows["procedure"] == NO_BYCATCH) & rows["scenario"].isin(answers.base)]
    if answers.aims(NO_BYCATCH) == answers.aims(name) and not rows["met"].all():
        worst = rows.iloc[(rows["probability"] - rows["required"]).argmin()]
        return worst["scenario"], worst
    tried = answers.curve[answers.curve["procedure"] == name]
    tried = tried[tried["value"] == tried["value"].min()]
    worst = tried.iloc[(tried["probability"] - tried["required"]).argmin()]
    stock = int(worst["subpopulation"])
    case = answers.leading.tunings[0].case(worst["scenario"]).scenarios[0]
    tuned = case.settings.get("population.initial_status", answers.tuned_statuses(stock)[0])
    start = tuned[stock] if isinstance(tuned, list) else tuned
    return min(answers.base, key=lambda one: abs(answers.statuses.at[one, stock] - start)), worst


def _out_of_reach(answers: Answers) -> Message:
    """What the stock would reach with no bycatch, and why not more."""
    goal, (scenario, worst) = answers.aims(answers.leading.name)[0], _furthest_miss(answers)
    stock = int(worst["subpopulation"])
    rows = answers.beside(answers.trajectories, scenario, stock)
    rows = rows[rows["procedure"] == NO_BYCATCH].set_index("year")
    years = min(goal.horizon or math.inf, rows.index.max())
    reached, area = rows.at[years, "status_median"], answers.stock_name(stock)
    why = "It cannot grow fast enough"
    if reached >= answers.summary["target_status"].iloc[0]:
        why = "But it falls short too often, through chance in births and deaths"
    apart = ""
    if answers.stocks > 1:
        apart = " One setting serves every area, so the others may get more if advised on alone."
    return warning(
        f"The objective is out of reach even with no bycatch, so the limit is 0. If the stock"
        f"{in_area(area)} is now at {percent(answers.statuses.at[scenario, stock])} of its natural "
        f"size, in {years} years it would typically reach {percent(reached)}, about "
        f"{roughly(rows.at[years, 'abundance_median'])} {noun(answers)}s. {why}: its chance of "
        f"meeting the objective is {percent(worst['probability'])}, where "
        f"{100 * worst['required']:g} % is needed.{apart}",
        code="out-of-reach",
        area=area,
    )


def arithmetic(answers: Answers) -> str:
    """How the limit follows from the data, in figures with which a reader can redo the sum."""
    procedure = answers.leading
    rows = answers.recommended
    if not procedure.ran:
        return ""
    tuned = answers.tunings.get(procedure.name)
    setting = {"recovery_factor": "F", "rho": "ρ"}.get(procedure.tuned or "", procedure.tuned)
    how = "It was not tuned to the objective."
    if procedure.borrowed:
        how = f"It was tuned in the study {procedure.borrowed.study}."
    elif tuned and tuned["outcome"] == "tuned":
        how = f"{capitalised(str(setting))} is the largest that met the objective."
    elif tuned:
        how = f"{capitalised(str(setting))} is the largest allowed, and met the objective."
    if tuned and answers.advice.cautious:
        how += " The data were taken to be biased in that test."
    if procedure.kind != "pbr" or procedure.phase_out:
        rule = f"the rule {procedure.name}"
        if procedure.kind == "cla":
            rule = (
                "the catch limit algorithm (CLA), a rule that fits a simple model of the stock to "
                "all its surveys and bycatch"
            )
        value = f", with its setting {setting} at {tuned['value']:.4g}" if tuned else ""
        return f"The limit comes from {rule}{value}. {how}"
    rule_used = PBR(**procedure.parameters)
    growth, factor = rule_used.max_growth_rate, rule_used.recovery_factor
    lows = [rule_used.minimum_abundance(AreaData(a.data.surveys).observations()) for a, _ in rows]
    sums = listed(
        (
            _sum(float(low[0]), growth / 2, factor, row.limit) + in_area(area.name)
            for low, (area, row) in zip(lows, rows, strict=True)
        ),
        len(rows),
    )
    text = (
        "The limit comes from a rule called potential biological removal (PBR). It multiplies a "
        f"low estimate of the stock (one that it is {percent(1 - rule_used.percentile)} likely to "
        f"exceed), half of a yearly growth of {100 * growth:g} %, and a safety factor F: {sums}. "
        f"{how}"
    )
    if tuned and answers.growth not in (None, growth):
        text += (
            f" In the simulations the stock can grow by {100 * (answers.growth or 0):g} %, but "
            "the rule keeps its own figure."
        )
    if official := answers.advice.official:
        other = ""
        if official.max_growth_rate != growth:
            other = f" and a growth of {100 * official.max_growth_rate:g} %"
        text += f" The default rule is PBR with an F of {official.recovery_factor:g}{other}."
    return text


def _sum(low: float, half_growth: float, factor: float, limit: float) -> str:
    """With as many digits as it takes for the figures that are shown to give the product."""
    for decimals, digits in itertools.product(range(4), range(4, 7)):
        shown = round(low, decimals), float(f"{factor:.{digits}g}")
        if _product(shown[0] * half_growth * shown[1]) == _product(limit):
            break
    return f"{shown[0]:,.12g} × {half_growth:g} × {shown[1]:.12g} = {_product(limit)}"


def _product(limit: float) -> str:
    """Rounded down, as the limit is everywhere, so that the sum never seems to allow more."""
    return animals(limit) if limit < 10 else f"{rounded_down(10 * limit) / 10:,.1f}"


def by_area(rows: list[Limit]) -> str:
    figures = ("no limit" if math.isnan(row.limit) else animals(row.limit) for row in rows)
    places = (in_area(row.area) for row in rows)
    return listed(map("".join, zip(figures, places, strict=True)), len(rows))


def other_rules(answers: Answers) -> str:
    """The limits of the advised procedures that are not recommended, and why they differ."""
    parts = []
    for name in answers.advice.procedures:
        if name == answers.leading.name:
            continue
        procedure = answers.record.procedure(name)
        rule = name
        if procedure.kind == "cla":
            rule = f"the catch limit algorithm ({name}), which weighs all the surveys and bycatch,"
        start = "Under the same objective"
        if not procedure.tunings:
            start = "Without tuning"
        elif answers.aims(name) != answers.aims(answers.leading.name):
            start = f"Under the objective {' and '.join(map(str, answers.aims(name)))}"
        parts.append(f"{start}, {rule} gives {by_area(answers.limits[name])}.")
    return " ".join([*parts, _gap(answers)]).strip()


def _gap(answers: Answers) -> str:
    """Why PBR and the CLA differ today, if both give a limit."""
    procedures = [answers.record.procedure(name) for name in answers.advice.procedures]
    kinds = {one.kind: one.name for one in procedures if one.tunings and one.ran}
    if not {"pbr", "cla"} <= kinds.keys() or answers.aims(kinds["pbr"]) != answers.aims(
        kinds["cla"]
    ):
        return ""
    first = {kind: sum(row.limit for row in answers.limits[name]) for kind, name in kinds.items()}
    if any(area.evidence.decline for area in answers.areas):
        even = ", even if it starts lower" if first["cla"] < first["pbr"] else ""
        return (
            f"The CLA is not recommended for a stock that has fallen{even}: it takes the fall for "
            "the effect of high past bycatch, and can then allow far too much."
        )
    cause = "starts higher, and cuts the limit steeply if later surveys show a depleted stock"
    if first["cla"] < first["pbr"]:
        cause = "starts lower, allowing only what the data so far show to be safe, and can rise"
    return (
        "Both rules meet the objective, but spread the bycatch differently over time. PBR always "
        f"takes one share of the latest estimate. The CLA {cause}. Choose one rule and keep to it: "
        "taking the higher limit each time was not tested."
    )
