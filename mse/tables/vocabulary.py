"""The words that are known to be harmless in free text. `remarks` says where each list holds.

A text that changes what its figures mean needs a negation, a quantity or some other thing to count,
so none is here: no "not", "only", "per", "all" or "total", but in a fixed phrase. Add a word only
if no text made of it and the others could mislead. The lists are written as those of `words` are.
"""

from __future__ import annotations

from mse.tables.words import Lists

PLACE_NOUNS = (
    "Sea|Ocean|Bay|Gulf|Firth|Fjord|Sound|Strait|Channel|Bight|Estuary|River|Lagoon|Lake|Loch|Coast"
    "|Shelf|Banks?|Islands?|Isles?|Archipelago|Peninsula|Cape|Head|Point|Rocks?|Sands|Reef|Beach"
    "|Cove|Inlet|Basin|Institute|University|Unit|Centre|Center|Agency|Ministry|Department|Trust"
)
NUMBERED = (
    "table|tab|figure|fig|appendix|annex|report|page|p|pp|version|v|vol|paper|document|sheet|memo"
    "|ref|chapter|section|cruise|Beaufort|sea state"
)
CREDITS = (
    "compiled|prepared|updated|last updated|exported|downloaded|accessed|extracted|created|revised"
    "|entered|checked|verified|published|submitted|provided|supplied|reviewed|led|funded|run|saved"
    "|conducted|carried out|coordinated|analysed|analyzed|collected|collated|maintained|produced"
    "|generated|approved|accepted|adopted|endorsed|presented|received|retrieved|signed off|flown"
    "|written|printed|edited|modified|confirmed|commissioned|archived|held"
)
KEPT = "design|method|protocol|vessel|ship|boat|aircraft|platform|team|crew|observer|camera|model"

EVERY_TEXT: Lists = {
    "linking": """a, an, the, of, in, for, and, by, from, with, on, at, off, its, our, this, these,
        as in, against""",
    "verb": "is, are, was, were, has been, have been",
    "provenance": f"""{CREDITS.replace("|", ",")}, {NUMBERED.replace("|", ",")}, note, source,
        reference, see, et al, data, dataset, database, file, spreadsheet, results, summary,
        overview, final, provisional, preliminary, draft, revised, accepted, approved, agreed,
        confirmed, validated, audited, official, unpublished, peer reviewed, in press, pers comm,
        annual report, national, progress, technical, working group, working paper, workshop,
        meeting, committee, assessment, project, programme, program, study, thesis, contract,
        funding, analysis, reanalysis, reanalysed, quality checked, QA, QC, OK, complete,
        as published, as reported, see text, for details, contact, author, archive, originally,
        previously, also, available, on request, online, please, cite, thanks, acknowledgements,
        copyright, licence, CC BY, internal use, official use, invented, example, title,
        description, about, readme, read me, metadata, info, information, cover, contents, date,
        name, email, last, recent, most recent, current, values, given, shown, listed, used, taken,
        based, above, below, here, rounded, rounded to the nearest, whole number, cross checked,
        typo corrected, record, archive, log book checked, review, under review, peer, manuscript,
        in prep, in preparation, publication, release, submission, return, data call, scientific,
        expert group, subject to revision, submitted to, reported to, presented to, according to,
        courtesy, et, extract, export, annually, regularly, questions, queries, do not cite,
        not for citation, rounded to the nearest animal, totals checked, supplementary, input,
        Tabelle, Feuil, Hoja, Blad, Ark, Foglio, Planilha, Taul""",
    "circumstance": """good, fair, fine, excellent, moderate, poor weather, calm, windy, weather,
        conditions, visibility, sea state, calm seas, new, first, second, latest, baseline,
        standard, routine, regular, usual, normal, typical, as usual, as planned, no problems,
        no issues, no comment, no remarks, method unchanged, design unchanged, double checked,
        method, methodology, protocol, design, team, crew, fog, rain, wind, swell, glare, sunny,
        clear, mild, rough seas, poor visibility, ideal, favourable, very good, mostly, generally,
        throughout, delayed, delayed start, on schedule, successful, consistent, improved, upgraded,
        changed, using, equipment, software, training, experienced, staff, volunteers, leader,
        chief scientist, chartered, joint, international, pilot study completed, nothing unusual,
        nothing to report, COVID, COVID 19, all years, all figures, all values, all estimates,
        all data, all surveys, coordinator, model, design based, model based, Bayesian, bootstrap,
        GAM, GLM, estimate, estimated, best estimate, point estimate, NA, NaN, null, none""",
    "assurance": """full coverage, full year, whole year, all ages, all age classes, both sexes,
        include all ages, entire range, whole range, whole stock, whole population, entire stock,
        complete coverage, calendar year""",
    "subject": """year, annual, yearly, by year, time series, series, history, trends, species,
        area, sea area, region, stock, unit, management unit, assessment unit, areas combined,
        number of, numbers, animals, individuals, individual animals, whole animals, single animals,
        monitoring, status, conservation, management, CV is coefficient of variation,
        SE is standard error, CI is confidence interval, CI is 95 confidence interval,
        SD is standard deviation, CL is confidence limit, LCL is lower confidence limit,
        UCL is upper confidence limit, intervals are 95, limits are 95""",
    "precision": """CV, SE, CI, 95, coefficient of variation, coefficients of variation,
        standard error, confidence interval, confidence limits, lognormal, uncertainty, precision,
        associated""",
    "credit": """institute, university, agency, ministry, department, directorate, office, council,
        commission, laboratory, lab, centre, center, service, society, museum, authority, research,
        ecology group, research group, manager, role, contractor,
        science, marine research, marine mammal monitoring, marine mammal research,
        marine mammal programme, protected species, marine science, environment, government,
        journal, bulletin, statistics, internal, literature, website, pdf, csv, xlsx, doi,
        monitoring programme, Thünen, Ifremer, Pelagis, Cefas, Wageningen, Aarhus, ICES, NOAA, NMFS,
        ASCOBANS, ACCOBAMS, OSPAR, HELCOM, NAMMCO, IWC, JNCC, SMRU, SCOS, WGBYC, WGMME, DFO, IMR""",
    "data source": """survey, marine, mammal, fisheries, own, others, various, van, von, de, der,
        del, la, observer programme, observer program, observer scheme, observer, logbooks,
        observer data, electronic monitoring""",
    "in a name": "upper, lower, middle, main, core, study, survey",
    "places": """waters, sea, ocean, coast, shelf, slope, bay, gulf, estuary, fjord, sound, strait,
        firth, island, isles, archipelago, basin, bank, inland, inner, outer, mid, oceanic,
        nearshore, continental, mainland, EEZ, ICES, NAFO, subarea, division, block, stratum,
        strata, zone, sector, system, Atlantic, Pacific, Arctic, Antarctic, Indian Ocean, Europe,
        European, Iberia, Iberian, Adriatic, Aegean, Ionian, Ligurian, Alboran, Caspian, Wadden,
        Wash, Orkney, Shetland, Hebrides, Cornwall, Cornish, Brittany, Normandy, Galicia, Azores,
        Madeira, Canaries, Svalbard, Alaska, California, Oregon, Washington, Florida, Hawaii,
        Newfoundland, Labrador, Patagonia, Tasmania, Queensland, Africa, Namibia, India, Taiwan,
        Hong Kong, Saimaa, Öresund, Calf of Man, Thousand Islands""",
    "animal": """franciscana, vaquita, beluga, narwhal, dugong, manatee, boto, Guiana, Irrawaddy,
        Maui, Heaviside, commun, white, long finned, short finned, short beaked, melon headed,
        rough toothed, Indo Pacific, Steller, Antarctic fur seal""",
    "no figure": """no survey, not surveyed, no data, no estimate, not monitored, no monitoring,
        not available, not estimated, no observers, cancelled, survey cancelled, missing""",
    "sum": "total, subtotal, sum, combined, overall, pooled, whole, entire, both, all",
}

_BY_ROLE: dict[str, Lists] = {
    "estimate": {
        "circumstance": """survey, surveyed, resurveyed, cruise, campaign, expedition, aerial, air,
            aircraft, two aircraft, two observers, three observers, two vessels, two ships,
            Distance, plane, helicopter, drone, ship, shipboard, vessel, boat, ship based,
            boat based, vessel based, platform, double platform, observer, camera, mount, digital,
            video, visual, acoustic, towed array, line transect, strip transect, distance sampling,
            MRDS, CDS, MCDS, DSM, density surface, photo ID, photo identification, mark recapture,
            capture recapture, robust design, genetic, ship and aerial, both, flown, completed,
            survey design, repeat survey, third survey, sightings survey, twin engine, fixed wing,
            high wing, airplane, UAV, RIB, yacht, catamaran, research vessel, hydrophone,
            thermal imaging, high definition, HD, imagery, photographs, catalogue, full survey,
            all transects, all blocks, dedicated, early, late, SCANS, Twin Otter, Partenavia,
            Cessna, Islander, hn, hr, half normal, hazard rate""",
        "assurance": """corrected, g0 corrected, corrected for g0, perception bias,
            availability bias""",
        "subject": """abundance, population, population size, stock size, total population,
            total abundance, absolute abundance, N, Nbest, N is abundance, resident,
            including calves, calves included, include calves""",
        "legal status": """endangered, threatened, depleted, strategic, non strategic, not listed,
            not depleted, not strategic, listed, unknown, stable, increasing, decreasing, declining,
            OSP, ESA, MMPA, vulnerable, least concern""",
    },
    "bycatch": {
        "circumstance": """ratio estimator, ratio estimate, pingers, pingers introduced,
            pinger trial, trialled, introduced, mandatory, regulation, new observers,
            observer training, normal season, normal effort, mitigation, fishery closed,
            fishery reopened, logbook form, reporting form, reporting system, new logbook form,
            measures""",
        "assurance": """raised, raised to fleet, raised to the fleet, whole fleet, fleet wide,
            extrapolated to fleet, all fisheries, all fleets, all gears, entire fleet,
            raised to the whole fleet, raised to whole fleet, raised to total effort,
            raised to fleet effort, all fisheries combined, all gears combined, all fleets combined,
            raised to fleet level, fleet level, total fleet, full fleet, all vessels,
            all animals dead, annual totals, fleet totals""",
        "subject": """bycatch, bycaught, total bycatch, total annual, bycatch totals, human caused,
            fishery related, total estimated, incidental, accidental, incidental catch,
            incidental take, incidental capture, accidental capture, mortality,
            mortality and serious injury, deaths, killed, drowned, caught, removals, entanglement,
            fishery, fisheries, fishing, fleet, gear, gear type, métier, country, nation,
            by quarter, by month, by sex, by season, a year, per year, and total, with total,
            blank means that the fishery, has no estimate, so the totals, are probably minima, each,
            report s""",
    },
    "age": {
        "subject": """age, ages at death, age structure, life table, survival, fecundity, maturity,
            female, mature, stranded, strandings, carcasses, bycaught, or, all years together""",
    },
    "pregnant": {"subject": "pregnancy, pregnant, mature, female, examined, to"},
    "effort": {"subject": "effort, fishing, fishery, fisheries, fleet, days at sea, observed"},
}


def of(*roles: str) -> Lists:
    """The lists for a table that has these roles."""
    found = dict(EVERY_TEXT)
    for role in roles:
        for name, text in _BY_ROLE.get(role, {}).items():
            found[name] = f"{found.get(name, '')}, {text}"
    return found
