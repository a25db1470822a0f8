"""What a column seems to hold, judged from its heading and its cells before it has a role.

The word lists here rule columns out. One that no list knows stays a rival, so a gap in them costs
the user an option, and not a wrong number.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mse.biology.kinds import animals_in
from mse.files.grid import Cell, Uncomputed
from mse.tables.layout.cells import is_date, is_missing, readings, shown, year_span
from mse.tables.layout.headings import Heading, words


def any_of(*alternatives: str) -> re.Pattern[str]:
    """A pattern for whole words, as `Contents.text` spells them.

    No bracket captures, or `findall` would give what the brackets hold in place of the words.
    """
    joined = re.sub(r"\((?!\?)", "(?:", "|".join(alternatives))
    return re.compile(rf"\b(?:{joined})\b")


CV_NAME = any_of("cvs?|coefficient of variation")
SE_NAME = any_of("se|sd|standard (error|deviation)|std err(or)?")
INTERVAL_NAME = any_of("ci|cri|interval")
LOWER_END = any_of("lower|low|lo|lwr|lcl|lci|lcb|l 95|2 5|0 025|[qp] 0?25")
UPPER_END = any_of("upper|high|hi|upr|ucl|uci|ucb|u 95|97 5|0 975|[qp] 975")
PRECISION = any_of(  # but SD 22 is a subdivision of the Baltic
    LOWER_END.pattern,
    UPPER_END.pattern,
    r"cvs?|cvn|se|sd(?! [23]\d)|std\w*|stdev|errors?|var|variance|variation|deviation|precision|df",
    r"cis?|cl|cri|hpd|lb|ub|bounds?|intervals?|confidence|quantile|percentile",
    r"n?min|n?max|minimum|maximum|rhat|ess",
)
_SOME_YEARS = r"([2-9]|\d\d|two|three|four|five|six|ten) (y|yrs?|years?)"
RUNNING = any_of(
    r"cumul\w*|cum|running|moving|rolling|mean annual",
    rf"{_SOME_YEARS} (\w+ )?(mean|average|avg|total|sum)|(mean|average|avg|over|in) {_SOME_YEARS}",
)
EFFORT = any_of(
    r"effort|days?|das|hours?|hauls?(?! outs?)|trips?|tows?|sets|vessels|boats|ships|transects?",
    r"coverage|cover|km\w*|nmi?|miles|landings?|landed|tonnes?|tons?|kg",
    r"hooks|deployed|hauled(?! out)|soak\w*|licen[cs]es|fleet size",
)
DENSITY = any_of(r"densit\w*|dens|^d( hat)?$|dhat|per (km\w*|sq\w*)")
MEASURE = any_of(
    EFFORT.pattern,
    DENSITY.pattern,
    r"rates?|per (?!year|annum|season)\w+|[bcs]pue|er|percent\w*|pct|share|proportion|ratio",
    r"index|relative|trend|growth|change|factor|multiplier|^scale$|probability",
    r"esw|g 0|aic|rmax|lambda",
    r"length|girth|weight|mass|blubber|depth|temp\w*|sst|lat|lon|long(?! line)|l\w+itude|beaufort",
    r"surface(?! \w)|limit|quota|tac|pbr|rla|threshold|recovery",
    r"id|code|ref|page|table|unnamed|^row$|(month|week|quarter)(?! \d)|date|publi\w+",
)
REMARK = any_of(
    r"notes?|comments?|remarks?|sources?|refs?|references?|citations?|authors?|reports?|doi|url"
)
DESCRIPTION = any_of(
    REMARK.pattern,
    r"analysts?|\w+ by$|contact|person|scientist|investigator|reviewer|lead(er)?|pi|initials",
    r"publi\w+|survey(?! (area|region|block|unit|site|stratum|zone))s?|cruise|campaign|project",
    r"programm?e?|study(?! (area|region|site))|methods?|methodology|platform|vessel|ship|aircraft",
    r"models?|analysis|design|observers?|institute|agency|dates?|months?|season|period|timing",
    r"status|version|quality|basis|flag|weather|conditions?|trend|corrected|correction|^id$|record",
    r"team|organi[sz]ation|contractor|used?|included?",
)
PLACE = any_of(
    r"(sub)?(areas?|regions?|units?|populations?|divisions?)|stocks?|strat\w+|blocks?|zones?",
    r"sectors?|sites?|colony|location|locality|country|\w?mu|species|taxon",
)
AGE_CLASS = any_of(
    r"pups?|calf|calves|adults?|juveniles?|yearlings?|newborns?|neonates?|aged? [1-9]\d?",
    r"jungtiere?|welpen|kutar|crias",
)
BESIDE_THE_REST = any_of(
    rf"(adults? )?(incl\w*|and|plus|with|from|based on) (\w+ )?{AGE_CLASS.pattern}",
    rf"{AGE_CLASS.pattern} (included|and adults?)",
)
SEX = any_of(r"males?|females?|unsexed|unknown sex|sex unknown|(?<=bycatch )[mf]$")
BYCAUGHT = any_of(r"by ?(catch|caught)\w*")
DEATHS = any_of(r"by ?catch\w*|takes?|removals?|mortality|deaths?")
WATCHED = any_of(r"obs|observ\w+|monitor\w+|sampled|seen|coverage")
NOT_BYCATCH = any_of(
    r"natur\w+|\w*disease\w*|infect\w+|starv\w+|emaciat\w+|predat\w+|old age|stillb\w+",
    r"undetermined|indeterminate|(unknown|other) causes?|cause unknown|strand\w+|alive|released",
)

_DESCRIPTIVE_CELL = any_of(
    r"et al|(19|20)\d\d|aerial|air|plane|ship\w*|boat|vessel|acoustic|visual|photo\w*|transect",
    r"recapture|census|survey|jan\w*|feb\w*|march|apr|april|may|june?|july?|aug|august|sept?",
    r"\w+ember|october|spring|summer|autumn|fall|winter|^(yes|no|true|false)$",
)
_LEADING_NUMBER = re.compile(r"(?:[<>≤≥~≈]|ca?\.|about)? ?(\d[\d.,']*(?: \d{3})*)(?= ?[(\[±–+-]|$)")


class Contents:
    """One column of a table.

    Attributes:
        position: Its place, from 0.
        heading: What is written above it.
        cells: Its data.
    """

    def __init__(self, position: int, heading: Heading, cells: Sequence[Cell]) -> None:
        self.position = position
        self.heading = heading
        self.cells = list(cells)
        self.filled = [cell for cell in cells if not is_missing(cell)]

    @cached_property
    def text(self) -> str:
        """The heading's words, but for those that would mislead.

        "Deaths (CV)" over "900 (0.3)" holds no CVs, and "N, including calves" is not of calves.
        """
        heading = str(self.heading)
        if any(re.match(r"\d.*\(", shown(cell)) for cell in self.filled):
            heading = re.sub(r"\(.*", "", heading)
        return BESIDE_THE_REST.sub("", spaced(heading)).strip()

    def says(self, *patterns: re.Pattern[str]) -> bool:
        """Whether the heading has a word of any of these lists."""
        return any(pattern.search(self.text) for pattern in patterns)

    @cached_property
    def animals(self) -> list[str]:
        """The kinds of animal that the heading names."""
        return animals_in(self.text)

    @property
    def is_a_measure(self) -> bool:
        """Whether the heading shows that this is no number of animals: effort, a rate, a CV."""
        return self.says(PRECISION, RUNNING, MEASURE) or self.heading.is_percent

    @cached_property
    def numbers(self) -> np.typing.NDArray[np.float64]:
        """Roughly what each cell says, or NaN. Good for comparing columns, and not for use."""
        return np.array([_roughly(cell) for cell in self.cells])

    @cached_property
    def is_numeric(self) -> bool:
        """Whether it holds numbers, or would if its formulas were computed."""
        broken = sum(isinstance(c, Uncomputed) or shown(c)[:1] in "=#" for c in self.filled)
        numbers = int(np.isfinite(self.numbers).sum()) + (0 if self.says(DESCRIPTION) else broken)
        return 2 * numbers >= max(1, len(self.filled))

    @property
    def may_be_animals(self) -> bool:
        """Whether its cells could be numbers of animals."""
        percentages = any(shown(cell).endswith("%") for cell in self.filled)
        return self.is_numeric and not percentages and not (self.numbers < 0).any()

    @property
    def is_whole(self) -> bool:
        """Whether its cells could be counts."""
        return self.may_be_animals and not (np.nan_to_num(self.numbers) % 1).any()

    @property
    def holds_years(self) -> bool:
        """Whether every cell is a recent year, or a span of them."""
        spans = [year_span(cell) for cell in self.filled]
        return bool(spans) and all(span and 1800 <= span[0] <= 2200 for span in spans)

    @property
    def describes(self) -> bool:
        """Whether it tells how or by whom each row was got, and not what the row is about."""
        texts = [spaced(shown(cell)) for cell in self.filled]
        return (
            self.says(DESCRIPTION)
            or all(map(_DESCRIPTIVE_CELL.search, texts))
            or (not self.says(PLACE) and all(len(text.split()) > 6 for text in texts))
        )

    def size_beside(self, other: Contents) -> float:
        """Its sum as a multiple of another column's, over the rows that both fill."""
        both = np.isfinite(self.numbers) & np.isfinite(other.numbers)
        if not both.any():
            return 1.0
        return float((self.numbers[both].sum() + 1e-9) / (other.numbers[both].sum() + 1e-9))


def spaced(text: str) -> str:
    """Text as the word lists spell it: in lower case, with a space between words and digits."""
    return " ".join(re.findall(r"\d+|[^\W\d]+", " ".join(words(text))))


def _roughly(cell: Cell) -> float:
    found = readings(cell)
    if not found and not is_date(shown(cell)) and (number := _LEADING_NUMBER.match(shown(cell))):
        found = readings(number[1])
    usual = "." in found and "," not in shown(cell)
    return found["."] if usual else max(found.values(), default=np.nan)
