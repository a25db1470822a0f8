"""The limit and the verdict in a committee's words, for the terminal, the brief and the page.

They are read by people who have never heard of PBR or K, so each term is explained where it first
appears, and each sentence has one thing to say.
"""

from __future__ import annotations

import datetime
import itertools
import math

from mse.advice.answers import Answers, Limit
from mse.advice.brief.numbers import cut, deaths, percent, percent_range, roughly
from mse.advice.cautions import Doubt
from mse.advice.question import MMPA, OSPAR
from mse.advice.roles import doubt_words
from mse.advice.stock import trend_sentence
from mse.advice.terms import Area
from mse.drawing.words import animals, capitalised, listed
from mse.messages import Message, warning
from mse.procedures import PBR
from mse.stock.areas import AreaData, rounded_down
from mse.stock.bycatch import KnownBycatch
from mse.stock.findings import findings, in_area, years_text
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


def _period(answers: Answers) -> str:
    if answers.year == answers.last_year:
        return f"in {answers.year}"
    return f"from {answers.year} to {answers.last_year}"


def _has_passed(answers: Answers) -> bool:
    return answers.last_year < datetime.date.today().year


def _should_die(answers: Answers) -> str:
    return f"should {'have died' if _has_passed(answers) else 'die'} in fishing gear"


def limit(answers: Answers, area: Area, row: Limit) -> str:
    """An area's one limit, the years that it holds for, and how its bycatch compares."""
    one, where, when = noun(answers), in_area(area.name), _period(answers)
    if math.isnan(row.limit):
        cause = " ".join(map(str, answers.leading.tunings[0].notes))
        return f"No setting of {row.procedure} meets the objective{where}. {cause}"
    figure, die = compared(row)[1], _should_die(answers) + where
    if row.limit >= 1:
        many = one if figure == "1" else f"{one}s"
        average = ", on average" if "." in figure else ""
        text = f"No more than {figure} {many} a year {die} {when}{average}."
    elif row.limit:
        text = f"Less than one {one} a year {die} {when}: the limit is {figure}, on average."
    else:
        text = f"No {one} {die} {when}: the limit is 0."
    if row.limit and math.isclose(row.limit, area.legal):
        text += " That is the most that United States law allows."
    return f"{text} {_verdict(answers, area, row)}"


def allowance(answers: Answers) -> str:
    """What the limit counts and survives, and whether its time is over."""
    texts = []
    if any(row.limit > 0 for _, row in answers.recommended):
        biases = {
            key: bias for key, bias in answers.biases(answers.leading.name).items() if bias != 1
        }
        texts.append(
            "The limit counts reported deaths, and is set to meet its objective "
            f"{'even ' if answers.guarded else ''}if {doubt_words(biases)}."
            if biases
            else "The limit takes the data as they are. It is not set to meet its objective if any "
            "bycatch goes unreported, or if surveys are too high."
        )
    if _has_passed(answers):
        texts.append("That time has passed, so a limit for today needs newer data.")
    return " ".join(reversed(texts))


def if_decline_stops(answers: Answers) -> str:
    """The limit that comes second, for each area whose own is 0 because it is falling."""
    rows = [answers.if_stopped[answers.leading.name][index] for index in answers.falling]
    if not rows:
        return ""
    where = in_area(listed((row.area for row in rows if row.area), len(rows)))
    start = f"If the cause of the fall{where} stopped,"
    if not any(row.limit > 0 for row in rows):
        return f"{start} the objective would still leave no room for bycatch."
    limits = listed((animals(row.limit) for row in rows), len(rows))
    return f"{start} the yearly limit could be {limits}. Only new surveys can show that it has."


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
    fallen = [area for area in answers.areas if area.evidence.decline]
    if names := [str(area.name) for area in fallen if area.evidence.unexplained]:
        texts.append(
            f"The stock is falling in {listed(names, len(names))}, and no known bycatch explains "
            "it. While that goes on, no bycatch there can be shown to be safe."
        )
    if names := [str(area.name) for area in fallen if not area.evidence.unexplained]:
        texts.append(f"The stock has fallen in {listed(names, len(names))}.")
    text = (
        f"No more {noun(answers)}s a year than each area's limit {_should_die(answers)} "
        f"{_period(answers)}."
    )
    if answers.recent_bycatch is not None:
        text += (
            " Recent bycatch is the mean of the last five known years. Its verdict is unclear if "
            "the data leave a doubt."
        )
    return [*texts, text]


def _verdict(answers: Answers, area: Area, row: Limit) -> str:
    known, verdict = area.data.known, answers.judged(area, row.limit)
    if known is None or verdict is None:
        return "No figures were given for recent bycatch, so it is not judged."
    years = years_text(known.recent_years)
    killed = compared(row)[0]
    reported = f"{'was' if killed == '1' else 'were'} reported"
    start = f"About {killed} a year {reported} (the mean of {years})"
    if len(known.recent_years) == 1:
        start = f"About {killed} {reported} in {years}"
    is_, must = ("was", "needed to") if _has_passed(answers) else ("is", "must")
    if not known.recent:
        start = f"None is recorded to have died ({years})"
    if verdict.kind == "unclear":
        reasons = "; also, ".join(_reason(doubt, area, known, row) for doubt in verdict.doubts)
        return f"{start}, but it is unclear whether bycatch {is_} within the limit: {reasons}."
    chance = ""
    if verdict.chance_above is not None and row.limit:
        chance = f" Allowing for its error, {_chance(verdict.chance_above)}."
    if verdict.kind == "above":
        cure = f"be cut by {cut(row.cut or 0)}" if row.limit >= 1 else "stop"
        return f"{start}, so bycatch {is_} above the limit and {must} {cure}.{chance}"
    return f"{start}, so bycatch {is_} within the limit.{chance}"


def _chance(chance: float) -> str:
    return f"the chance that it is above the limit is {percent(min(max(chance, 1e-9), 1 - 1e-9))}"


def _reason(doubt: Doubt, area: Area, known: KnownBycatch, row: Limit) -> str:
    match doubt:
        case "official":
            return "it is more than the official default rule allows"
        case "old-survey":
            return f"the latest survey, of {area.data.surveys.years[-1]}, is too old to rely on"
        case "chance":
            return f"the estimate is imprecise, and {_chance(row.chance_above or 0)}"
        case "latest-year":
            return f"{deaths(known.latest)} died in {known.recent_years[-1]}"
        case "high-last-survey":
            return "it would be above it if the latest survey was too high, as it may have been"
        case "unmonitored":
            return unmonitored(known)


def unmonitored(known: KnownBycatch) -> str:
    return (
        "some fisheries have no figure in some years, and if they fished as in their other years, "
        f"bycatch is nearer {deaths(known.with_unmonitored or 0)} a year"
    )


def surveys(answers: Answers, area: Area) -> str:
    """The latest survey and the trend."""
    own, many = area.data.surveys, noun(answers) + "s"
    estimate = float(own.estimates[-1])
    latest = (
        f"The latest survey{in_area(area.name)}, in {own.years[-1]}, found {estimate:,.0f} {many}"
    )
    if seen := answers.roles.seen:
        latest = (
            f"The latest count{in_area(area.name)}, in {own.years[-1]}, was "
            f"{estimate * seen:,.0f}. Counts are taken to see {100 * seen:g} % of the stock, so "
            f"there were {estimate:,.0f} {many}"
        )
    if own.cvs[-1]:
        spread = math.exp(1.96 * math.sqrt(math.log1p(own.cvs[-1] ** 2)))
        latest += f" (95 % interval: {roughly(estimate / spread)} to {roughly(estimate * spread)})"
    return f"{latest}. {trend_sentence(area.name, area.evidence.trend)}"


def aim(answers: Answers) -> str:
    """What the recommended limit has to achieve, as a phrase."""
    aims = answers.aims(answers.leading.name)
    goal = aims[0]
    if len(aims) > 1 or goal.measure != "status":
        return " and ".join(map(str, aims))
    stock = "each stock" if answers.stocks > 1 else "the stock"
    if goal.level == "mnpl":
        share = percent(answers.summary["target_status"].iloc[0])
        level = f"at or above the size at which it grows most, about {share}"
    else:
        level = f"at {100 * float(goal.level):g} % or more"
    years = goal.horizon or answers.record.settings.get("years", 0)
    return (
        f"a chance of {100 * goal.probability:g} % that after {years} years {stock} is {level} of "
        f"its {_CAPACITY}"
    )


def objective(answers: Answers) -> str:
    """Whose objective it is, and from what status it must be met."""
    aims = answers.aims(answers.leading.name)
    start = "The objective was chosen for this advice:"
    if aims == (OSPAR,):
        start = "The objective is that of OSPAR, which protects the North-East Atlantic:"
    elif aims == (MMPA,):
        start = "The objective is that of the United States' Marine Mammal Protection Act:"
    ranges = [percent_range(answers.tuned_statuses(at)) for at in range(len(answers.areas))]
    today = f"{ranges[0]} of K"
    if len(set(ranges)) > 1:
        by_range: dict[str, list[str]] = {}
        for own, area in zip(ranges, answers.areas, strict=True):
            by_range.setdefault(own, []).append(str(area.name))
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
    if len(answers.tuned_areas(answers.leading.name)) == 1:
        return ""
    text = "One setting of the rule serves the areas together, so the hardest stock decides it."
    if rows.empty or answers.falling:
        return text
    joint = percent(rows["joint_probability"].min())
    return f"{text} The chance that all meet the objective together is {joint} at worst."


def _out_of_reach(answers: Answers) -> Message:
    """What the stock would reach with no bycatch, where it does worst, and why not more."""
    goal, areas = answers.aims(answers.leading.name)[0], answers.tuned_areas(answers.leading.name)
    rows = answers.objectives
    rows = rows[(rows["procedure"] == NO_BYCATCH) & rows["scenario"].isin(answers.base)]
    if len(areas) < len(answers.areas):
        rows = rows[rows["subpopulation"].isin(areas)]
    worst = rows.iloc[(rows["probability"] - rows["required"]).argmin()]
    scenario, stock = worst["scenario"], int(worst["subpopulation"])
    rows = answers.beside(answers.trajectories, scenario, stock)
    rows = rows[rows["procedure"] == NO_BYCATCH].set_index("year")
    years = min(goal.horizon or math.inf, rows.index.max())
    reached, area = rows.at[years, "status_median"], answers.stock_name(stock)
    why = "It cannot grow fast enough"
    if reached >= answers.summary["target_status"].iloc[0]:
        why = "But it falls short too often, through chance in births and deaths"
    chance = f"its chance of meeting the objective is {percent(worst['probability'])}"
    needed = f"{100 * worst['required']:g} %"
    why = f"{why}: {chance}, where {needed} is needed."
    if worst["met"]:  # the tuning asked for more than these futures do
        why = f"Though {chance}, the tuning could not show that it is surely above {needed}."
    if len(areas) > 1:
        why += " One setting serves every area, so the others may get more if advised on alone."
    return warning(
        f"The objective is out of reach even with no bycatch, so the limit is 0. If the stock"
        f"{in_area(area)} is now at {percent(answers.statuses.at[scenario, stock])} of its natural "
        f"size, in {years} years it would typically reach {percent(reached)}, about "
        f"{roughly(rows.at[years, 'abundance_median'])} {noun(answers)}s. {why}",
        code="out-of-reach",
        area=area,
    )


def arithmetic(answers: Answers) -> str:
    """How the limit follows from the data, in figures with which a reader can redo the sum."""
    procedure = answers.leading
    areas = [answers.areas[index] for index in answers.tuned_areas(procedure.name)]
    if not procedure.ran:
        return ""
    start = "The limit"
    if all(area.evidence.unexplained for area in areas):
        start += " for a fall that has stopped"
    tuned = answers.tunings.get(procedure.name)
    setting = {"recovery_factor": "F", "rho": "ρ"}.get(procedure.tuned or "", procedure.tuned)
    how = "It was not tuned to the objective."
    if procedure.borrowed:
        how = f"It was tuned in the study {procedure.borrowed.study}."
    elif tuned and tuned["outcome"] == "tuned":
        surely = "surely " if tuned["value"] <= tuned["lower"] else ""
        how = f"{capitalised(str(setting))} is the largest that {surely}met the objective."
    elif tuned:
        how = f"{capitalised(str(setting))} is the largest allowed, and met the objective."
    if math.isfinite(areas[0].legal):
        how += " By law, no limit may be above that of the default rule."
    if procedure.kind != "pbr" or procedure.phase_out:
        rule = f"the rule {procedure.name}"
        if procedure.kind == "cla":
            rule = (
                "the catch limit algorithm (CLA), a rule that fits a simple model of the stock to "
                "all its surveys and bycatch"
            )
        value = f", with its setting {setting} at {tuned['value']:.4g}" if tuned else ""
        return f"{start} comes from {rule}{value}. {how}"
    rule_used = PBR(**procedure.parameters)
    growth, factor = rule_used.max_growth_rate, rule_used.recovery_factor
    sums = []
    for area in areas:
        low = rule_used.minimum_abundance(AreaData(area.data.surveys).observations())[0]
        sums.append(_sum(float(low), growth / 2, factor) + in_area(area.name))
    text = (
        f"{start} comes from a rule called potential biological removal (PBR). It multiplies a "
        f"low estimate of the stock (one that it is {percent(1 - rule_used.percentile)} likely to "
        f"exceed), half of a yearly growth of {100 * growth:g} %, and a safety factor F: "
        f"{listed(sums, len(sums))}. {how}"
    )
    if tuned and answers.growth not in (None, growth):
        text += (
            f" In the simulations the stock can grow by {100 * (answers.growth or 0):g} %, but "
            "the rule keeps its own figure."
        )
    if official := answers.official:
        other = ""
        if official.max_growth_rate != growth:
            other = f" and a growth of {100 * official.max_growth_rate:g} %"
        text += f" The default rule is PBR with an F of {official.recovery_factor:g}{other}."
    return text


def _sum(low: float, half_growth: float, factor: float) -> str:
    """With as many digits as it takes for the figures that are shown to give the product."""
    limit = low * (half_growth * factor)
    for decimals, digits in itertools.product(range(4), range(4, 7)):
        shown = round(low, decimals), float(f"{factor:.{digits}g}")
        if _product(shown[0] * half_growth * shown[1]) == _product(limit):
            break
    return f"{shown[0]:,.12g} × {half_growth:g} × {shown[1]:.12g} = {_product(limit)}"


def _product(limit: float) -> str:
    """Rounded down, as the limit is everywhere, so that the sum never seems to allow more."""
    return animals(limit) if limit < 10 else f"{rounded_down(10 * limit) / 10:,.1f}"


def other_rules(answers: Answers) -> str:
    """Why PBR and the CLA differ today, if both give a limit. The table has the figures."""
    procedures = [answers.record.procedure(name) for name in answers.roles.procedures]
    names = {one.kind: one.name for one in procedures if one.tunings and one.ran}
    if not {"pbr", "cla"} <= names.keys() or any(area.evidence.decline for area in answers.areas):
        return ""
    if answers.aims(names["pbr"]) != answers.aims(names["cla"]):
        return ""
    first = {kind: sum(row.limit for row in answers.limits[name]) for kind, name in names.items()}
    cause = "starts higher, and cuts the limit steeply if later surveys show a depleted stock"
    if first["cla"] < first["pbr"]:
        cause = "starts lower, allowing only what the data so far show to be safe, and can rise"
    return (
        "The table of limits has two rules. Both meet the objective, but spread the bycatch "
        "differently over time. PBR always takes one share of the latest estimate. The catch limit "
        f"algorithm (CLA), which weighs all the surveys and bycatch, {cause}. Choose one rule and "
        "keep to it: taking the higher limit each time was not tested."
    )
