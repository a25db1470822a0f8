"""The assessment model written plainly from the paper, and data simulated from it.

`values` maps the name of every parameter to its value, and always has K and the first size.
Nothing here calls the compiled model.
"""

import dataclasses
from types import SimpleNamespace

import numpy as np
from scipy import special, stats

GROUPS = ("calf", "yearling", "juvenile", "adult", "old")


def each(values, stem, labels):
    return np.array([values.get(f"{stem}[{label}]", values.get(stem, 0.0)) for label in labels])


def ogive(values, ages):
    return special.expit((ages - values["maturity_age"]) / values["maturity_width"])


def schedules(problem, values):
    """Survival and vulnerability by age."""
    model, ages = problem.settings.model, np.arange(problem.ages)
    limits = [ages == 0, ages == 1, ages >= model.old_age, ages < values["maturity_age"]]
    groups = np.select(limits, ["calf", "yearling", "old", "juvenile"], "adult")
    if model.survival == "siler":
        a1, a2, a3 = (values[f"siler_alpha{n}"] for n in (1, 2, 3))
        b1, b3, x = values["siler_beta1"], values["siler_beta3"], np.arange(problem.ages + 1)
        log_alive = -a1 / b1 * (1 - np.exp(-b1 * x)) - a2 * x + a3 / b3 * (1 - np.exp(b3 * x))
        survival = np.exp(np.diff(log_alive))
    else:
        survival = np.array([values[f"survival_{group}"] for group in groups])
    if isinstance(model.vulnerability, list):
        return survival, np.array(model.vulnerability)
    return survival, np.array([values.get(f"vulnerability_{group}", 1.0) for group in groups])


def project(problem, values):
    """The population in each year, or None if it is impossible."""
    model, areas, data = problem.settings.model, problem.areas, problem.data
    survival, vulnerability = schedules(problem, values)
    half, maturity = np.sqrt(survival), ogive(values, np.arange(problem.ages))
    with np.errstate(divide="ignore", over="ignore"):
        at_capacity = 1 / (np.cumprod(survival)[:-1] * maturity[:-1]).sum()
    capacity, initial = (each(values, f"{s}_females", areas) for s in ("capacity", "initial"))
    initial = capacity if model.start_at_capacity else initial

    def birth_rates(non_calves):
        if not model.density_dependent:
            return each(values, "birth_rate", areas)
        room = 1 - (non_calves / capacity) ** values["density_shape"]
        return np.maximum(at_capacity + (values["max_birth_rate"] - at_capacity) * room, 0)

    if model.density_dependent and (
        at_capacity >= values["max_birth_rate"] or (initial > capacity).any()
    ):
        return None
    numbers = []
    for size, rate in zip(initial, birth_rates(initial), strict=True):
        transition = np.diag(half[:-1] * half[1:], -1)
        transition[0, :-1] = rate * half[:-1] * maturity[:-1] * half[0]
        roots, vectors = np.linalg.eig(transition)
        stable = np.abs(vectors[:, roots.real.argmax()].real)
        numbers.append(size * stable / stable[int(model.density_dependent) :].sum())
    numbers = np.array(numbers)

    known, effort = data["bycatch"].to_dict("records"), data["effort"].to_dict("records")
    fisheries = list(dict.fromkeys(row["fishery"] for row in effort))
    first_rates = dict(zip(fisheries, each(values, "bycatch_rate", fisheries), strict=True))
    history = {}
    for year in problem.years:
        rates, census = birth_rates(numbers[:, 1:].sum(axis=1)), np.zeros_like(numbers)
        census[:, 1:] = (numbers * half)[:, :-1]
        breeders = census[:, 1:] @ maturity[:-1]
        census[:, 0] = rates * breeders
        now = history[year] = SimpleNamespace(
            census=census,
            exposed=census * vulnerability,
            natural=(numbers + census) * (1 - half),
            bycatch=np.zeros_like(census),
            births=census[:, 0],
            breeders=breeders,
            rates={},
        )
        removals = [(row["area"], row["bycatch"]) for row in known if row["year"] == year]
        for row in (row for row in effort if row["year"] == year):
            then = history[problem.years[0]].exposed[within(row["area"])].sum()
            rate = first_rates[row["fishery"]] * now.exposed[within(row["area"])].sum() / then
            now.rates[row["fishery"]] = rate
            removals.append((row["area"], rate * row["effort"]))
        for area, animals in removals:
            exposed = now.exposed[within(area)]
            now.bycatch[within(area)] += 0.5 * animals * exposed / exposed.sum()
        if year < problem.years[-1]:
            available = (now.exposed * half).sum(axis=1) / vulnerability.max()
            if (now.bycatch.sum(axis=1) >= available).any():
                return None
            numbers = np.maximum(census * half - now.bycatch, 0)
            leaving = numbers * each(values, "dispersal", areas)[:, None]
            numbers += (leaving.sum(axis=0) - leaving) / max(len(areas) - 1, 1) - leaving
    return history


def within(area):
    return slice(None) if area < 0 else slice(area, area + 1)


def during(history, year):
    return list(history.values()) if year < 0 else [history[year]]


def age_shares(history, kind, year, area):
    shares = []
    for now in during(history, year):
        deaths = getattr(now, kind)[within(area)].sum(axis=0)
        deaths = deaths if deaths.any() else now.exposed[within(area)].sum(axis=0)
        shares.append(deaths / deaths.sum())
    return np.mean(shares, axis=0)


def distributions(problem, values, history):
    """For each observation: its data set, rows, column, value and scipy distribution."""
    data = problem.data
    for row in data["abundance"].itertuples():
        animals = 2 * history[row.year].census[row.area].sum()
        law = stats.lognorm, (np.sqrt(np.log(1 + row.cv**2)), 0, animals)
        yield "abundance", row.Index, "estimate", row.estimate, law
    table = data["maturity"]
    law = stats.binom, (table["examined"].to_numpy(), ogive(values, table["age"].to_numpy() + 0.5))
    yield "maturity", table.index, "mature", table["mature"].to_numpy(), law
    for row in data["pregnancy"].itertuples():
        where, years = within(row.area), during(history, row.year)
        rate = np.mean([2 * now.births[where].sum() / now.breeders[where].sum() for now in years])
        yield "pregnancy", row.Index, "pregnant", row.pregnant, (stats.binom, (row.examined, rate))
    for kind in ("natural", "bycatch"):
        for (year, area), rows in data[f"{kind}_deaths"].groupby(["year", "area"]):
            counts = np.bincount(rows["age"], rows["deaths"], problem.ages).astype(int)
            shares, size = age_shares(history, kind, year, area), counts.sum()
            law = stats.multinomial, (size, shares)
            if f"{kind}_concentration" in values:
                law = stats.dirichlet_multinomial, (values[f"{kind}_concentration"] * shares, size)
            yield f"{kind}_deaths", rows.index, "deaths", counts, law
    for row in data["effort"].itertuples():
        if row.observed_effort > 0:
            mean = history[row.year].rates[row.fishery] * row.observed_effort
            size = values.get("observer_size")
            law = (stats.nbinom, (size, size / (size + mean))) if size else (stats.poisson, (mean,))
            yield "effort", row.Index, "observed_bycatch", row.observed_bycatch, law


def log_likelihood(problem, values):
    history = project(problem, values)
    if history is None:
        return -np.inf
    total = 0.0
    for name, _, _, seen, (family, arguments) in distributions(problem, values, history):
        if name == "maturity":  # count the rarer outcome, whose chance does not round to 1
            ages = problem.data[name]["age"].to_numpy() + 0.5
            old = ages > values["maturity_age"]
            mirrored = np.where(old, 2 * values["maturity_age"] - ages, ages)
            seen = np.where(old, arguments[0] - seen, seen)
            arguments = arguments[0], ogive(values, mirrored)
        log_density = family.logpdf if family is stats.lognorm else family.logpmf
        total += np.sum(log_density(seen, *arguments))
    return total


def prior_law(prior):
    """A prior as a scipy distribution, before it is cut to its limits."""
    width, (first, second) = prior.upper - prior.lower, prior.shape
    return {
        "uniform": lambda: stats.uniform(prior.lower, width),
        "log-uniform": lambda: stats.loguniform(prior.lower, prior.upper),
        "normal": lambda: stats.norm(first, second),
        "lognormal": lambda: stats.lognorm(second, 0, np.exp(first)),
        "beta": lambda: stats.beta(first, second, prior.lower, width),
    }[prior.family]()


def named(problem, estimated):
    """`values`, from those of the estimated parameters in order."""
    fixed = {each.name: each.prior.lower for each in problem.parameters}
    return fixed | {each.name: x for each, x in zip(problem.estimated, estimated, strict=True)}


def simulated(problem, values, random):
    """`problem` with new observations of the same design. Tables of deaths must list every age."""
    data = {name: table.copy() for name, table in problem.data.items()}
    for name, rows, column, _, law in distributions(problem, values, project(problem, values)):
        family, arguments = law
        if family is stats.dirichlet_multinomial:
            seen = random.multinomial(arguments[1], random.dirichlet(arguments[0]))
        else:
            seen = family.rvs(*arguments, random_state=random)
        data[name].loc[rows, column] = seen
    return dataclasses.replace(problem, data=data)
