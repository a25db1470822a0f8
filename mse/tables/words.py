"""The words that a heading may have, besides the names of its role. The manual prints them all.

These are lists of what is known, so a gap in one costs a user a question, and never a number. Add
a word only if no table that has it could mean something else. Entries are parted by commas, and the
spellings of one entry by bars. Case, accents, punctuation and a plural's s do not count.
"""

from __future__ import annotations

Lists = dict[str, str]


def entries(text: str) -> list[list[str]]:
    """The spellings of each entry of a list."""
    return [[" ".join(one.split()) for one in entry.split("|")] for entry in text.split(",")]


EVERY_TABLE: Lists = {
    "plain": "a, the, of, in, for, and, all, as, text, value, fraction, YYYY, yes no, uncertainty",
    "per cent": "%, per cent, pct",
    "thousand": """thousand, 000, 1000, 1 000, x 1000, x 1 000, tausend, Tsd, tusen, tusind,
        duizend, milliers""",
    "scale": "million, hundred",
    "remark": "note, comment, remark, Bemerkung, Anmerkung, Kommentar, remarque, notas",
    "source": """source, Quelle, fuente, reference, ref, citation, report, publication, published,
        DOI, URL, link, page, table, entered, checked, compiled, updated, last updated, version""",
    "person": """author, analyst, contact, scientist, chief scientist, leader, team, institute,
        agency, reporting agency, organisation, organization, provider, by""",
    "code": "ID, date, record, day of year",
    "description": """data, details, method, methodology, project, programme, program, study,
        quality""",
    "label": "unit, type, basis, measure, parameter, variable, category",
    "place": "name, code, site, location, locality, colony, sector, subpopulation, SMU, Gebiet",
}

FISHING_EFFORT = """effort, day, days at sea, DAS, hour, haul, trip, tow, sets, vessels, boats,
    ships, fleet size, km, km2, sq km, nm, nmi, hooks, net length, soak time, licences, landings,
    tonnes, kg, fished"""

SURVEYS: Lists = {
    "plain": """total, best, point, estimated, corrected, size, all ages, age 0, including calves,
        adults and calves, stock, 95, limit, bound, posterior""",
    "level": "80, 90",
    "description": """survey, survey type, cruise, campaign, platform, vessel, aircraft, ship,
        shipboard, boat, aerial, line transect, distance sampling, photo ID, mark recapture, model,
        design, based, analysis, observer, season, period, timing, start, end, weather,
        conditions""",
    "code": "month, Beaufort, sea state",
    "place": "country, population, label, survey unit",
    "label": "sex, age class",
    "effort": f"""{FISHING_EFFORT}, transect, trackline, length, L, k, surveyed, searched, covered,
        coverage, flights, surveys flown, replicates, observers, on effort, distance, ESW, df""",
    "sighting": """sighting, detection, encounter, observation, observed, seen, sighted, identified,
        Sichtungen, avistamientos""",
    "density": "density, D, D hat, per km2, per sq km, per 100 km",
    "detection": "g0, hauled out, haul out, moult, molt, ashore",
    "age class": "pup, calf, calves, juvenile, adult, pup production, born",
    "other estimate": """group, group size, school, pod, cluster, rate, ER, bycatch, mortality,
        removals, deaths, takes, catch, strandings""",
    "derived": """Nmin, min, minimum, max, maximum, PBR, variance, trend, change, start year,
        end year""",
}

BYCATCH: Lists = {
    "raised": "estimate, estimated, est, estimé, estimada, extrapolated, raised",
    "plain": """best, point, reported, annual, yearly, a year, per year, per yr, per annum,
        incidental, accidental, fishing, caught, ICES, 95, limit, bound""",
    "level": "80, 90",
    "description": "N, estimation",
    "label": "cause, cause of death, age class, season, period",
    "remark": "status",
    "effort": f"{FISHING_EFFORT}, observers, sightings, temperature",
    "observed": "observed, obs, observer, monitored, monitoring, sampled, coverage",
    "other estimate": "abundance, population, population size, N best, rate, BPUE, CPUE, per",
    "other deaths": "hunt, hunted, hunting, harvest, shot, ship strike, vessel strike",
    "other causes": "strandings, stranded, natural",
    "derived": """PBR, quota, threshold, removal limit, bycatch limit, Nmin, min, minimum, max,
        maximum, running, rolling, moving, cumulative, of which, specimens, necropsied""",
    "mean": "mean, average, avg",
}

SPECIMENS: Lists = {
    "plain": "GLG, estimated, at death, no, yes",
    "description": """specimen, sample, animal, carcass, stranding, year, yr, season, region,
        country, county, tooth, teeth, reader, found""",
    "code": "sex, month, quarter, area, specimen no, specimen number, sample no, animal no",
    "measurement": """length, body length, total length, girth, weight, mass, blubber, cm, mm, kg,
        condition, decomposition, DCC, maturity, latitude, lat, longitude, lon""",
    "derived": "lx, qx, nx",
}

# An assessment follows females. One table by age may hold three of its data sets.
FEMALES: Lists = SPECIMENS | {
    "plain": SPECIMENS["plain"] + ", female, sexual maturity, maturity",
    "derived": "immature, mature, examined, natural deaths, natural mortality, bycatch deaths",
}

LIFE_TABLES: Lists = {
    "plain": "year, yr, annual, rate, probability, female, F, per female",
    "derived": "qx, dx, ex, nx, Tx, lxmx, mortality, life expectancy",
    "label": "sex",
}

EFFORT: Lists = {
    "plain": f"{FISHING_EFFORT}, per, fishing, catch rate, number, no, animals",
    "derived": "coverage",
}

# A column is a part of the bycatch if its heading has one of these. Two parts are added up only if
# they differ in one and the same way: a gear may overlap a country, but not another gear.
PARTS: Lists = {
    "gear": """net|netting, set net|static net|fixed net|bottom net, gillnet|sink gillnet|
        set gillnet|gillnetter|GNS|Stellnetz|filet maillant|enmalle, trammel net|trammel|GTR,
        tangle net,
        driftnet|drift gillnet|GND, pound net, fyke net|fyke, trawl|trawler|trawling|Schleppnetz|
        chalut, pair trawl, otter trawl, OTB, OTM, PTM, PTB, beam trawl|TBB, seine|seiner,
        purse seine|purse seiner|PS|cerco, line|hook and line|hooks and lines, longline|longliner,
        LLS, LLD, handline, trap|pot|creel|FPO, weir, dredge, strike net""",
    "depth": "pelagic|midwater, bottom|demersal",
    "sector": "commercial, recreational, artisanal|small scale, industrial",
    "target": """tuna, bass, hake, cod, salmon, mackerel|horse mackerel, herring, anchovy, shrimp,
        squid, turbot, sole, plaice, monkfish, lumpfish|lumpsucker, swordfish, halibut, lobster,
        crab, DEF, SPF, LPF, CRU""",
    "country": """UK|GB|United Kingdom|Britain|British, England|English, Scotland|Scottish, Wales|
        Welsh, Northern Ireland, Ireland|Irish|IE, France|French|FR, Spain|Spanish|ES, Portugal|
        Portuguese|PT, Germany|German|DE, Denmark|Danish|DK, Sweden|Swedish, Norway|Norwegian,
        Netherlands|Dutch|NL, Belgium|Belgian|BE, Poland|Polish|PL, Finland|Finnish|FI, Iceland|
        Icelandic, Faroes|Faroese, Greenland, Estonia, Latvia, Lithuania, Russia, Italy|Italian,
        Greece|Greek, Turkey|Turkish, Bulgaria, Romania, Ukraine, USA|US|United States, Canada|
        Canadian, Mexico, Brazil, Argentina, Uruguay, Chile, Peru, Ecuador, Australia, New Zealand|
        NZ, Japan, Korea, China""",
    "sea": """North Sea, Baltic|Baltic Sea, Baltic Proper, Bothnian Sea, Bothnian Bay,
        Gulf of Finland, Gulf of Riga, Belt Sea, Kattegat, Skagerrak, Celtic Sea, Irish Sea,
        Channel|English Channel, Biscay|Bay of Biscay, Norwegian Sea, Barents Sea, Mediterranean,
        Black Sea, Gulf of Maine, Bay of Fundy""",
    "side": """north|northern, south|southern, east|eastern, west|western, northeast, northwest,
        southeast, southwest, central|Mid-Atlantic""",
    "shore": "inshore|coastal, offshore",
    "sex": "male|sex M, female|sex F, unsexed|unknown sex|sex unknown|sex U",
    "age": "adult, juvenile, calf|calves|pup",
    "season": "spring, summer, autumn|fall, winter",
    "month": """January|Jan, February|Feb, March|Mar, April|Apr, May, June|Jun, July|Jul, August|
        Aug, September|Sep|Sept, October|Oct, November|Nov, December|Dec""",
    "quarter": "Q1|quarter 1, Q2|quarter 2, Q3|quarter 3, Q4|quarter 4",
    "rest": "other|unknown|unspecified",
}
DIVISIONS = {"sex", "age", "season", "month", "quarter"}
"""The parts that divide one fishery's bycatch, and are no fisheries themselves."""

OTHER_DEATHS = """ship strike|vessel strike|strike, hunt|hunting|subsistence hunt|subsistence,
    research"""
"""These may be listed among the rows of fisheries, and are apart from every gear."""

TAKES_IN = {
    "net": "set net, gillnet, trammel net, tangle net, driftnet, pound net, fyke net",
    "set net": "gillnet, trammel net, tangle net",
    "trawl": "pair trawl, otter trawl, OTB, OTM, PTM, PTB, beam trawl",
    "pair trawl": "PTM, PTB",
    "otter trawl": "OTB, OTM",
    "seine": "purse seine",
    "line": "longline, LLS, LLD, handline",
    "longline": "LLS, LLD",
    "commercial": "artisanal, industrial",
    "UK": "England, Scotland, Wales, Northern Ireland",
    "Baltic": "Baltic Proper, Bothnian Sea, Bothnian Bay, Gulf of Finland, Gulf of Riga, Belt Sea",
    "north": "northeast, northwest",
    "south": "southeast, southwest",
    "east": "northeast, southeast",
    "west": "northwest, southwest",
    "juvenile": "calf",
}

SURVEYS["plain"] += ", " + PARTS["sea"]  # a stock is often called by its sea
