"""`mse demography`: growth, sensitivity, compensation, mortality, risk and simulated strandings."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mse import demography
from mse.cli.demography_options import (
    AdultSurvival,
    AsJson,
    BirthInterval,
    Columns,
    FirstReproduction,
    JuvenileSurvival,
    LifeTable,
    Longevity,
    Out,
    PlusGroup,
    Seed,
    Species,
    Where,
    Words,
    flat_or_named,
    named,
    numbers,
    table_with,
    words,
)
from mse.files.disk import write_atomically
from mse.messages import status, tell, warning

if TYPE_CHECKING:
    from mse.demography.results import Result

commands = typer.Typer(
    no_args_is_help=True, help="Work out growth, compensation, mortality and risk from data."
)


def _show(result: Result, as_json: bool, out: Path | None) -> None:
    from mse.demography.text import as_text

    paths = [] if out is None else result.save(out)  # first, in case the output is cut short
    print(result.to_json() if as_json else as_text(result), flush=True)
    warnings = list(result.warnings)
    if out is not None:
        names = ", ".join(
            path.relative_to(out).as_posix() for path in paths if path.suffix != ".svg"
        )
        tell(status(f"wrote to {out}: {names}"))
        about = out / "species.toml" if result.species else "No species.toml was written"
        warnings += [f"{about}: {text}" for text in result.species_warnings]
    tell(*map(warning, warnings))


@commands.command()
def growth(
    species: Species = None,
    life_table: LifeTable = None,
    first_reproduction: FirstReproduction = None,
    birth_interval: BirthInterval = None,
    adult_survival: AdultSurvival = None,
    juvenile_survival: JuvenileSurvival = None,
    longevity: Longevity = None,
    plus_group: PlusGroup = False,
    columns: Columns = None,
    where: Where = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """λ, stable ages and generation time, from a species, a life table or four rates.

    A rate may be a list (7,9,11) or a range (0.85:0.95:0.01); every combination is solved.
    """
    result = demography.growth(
        species=species,
        life_table=table_with("life-table", life_table, columns, where),
        first_reproduction=numbers("--first-reproduction", first_reproduction),
        birth_interval=numbers("--birth-interval", birth_interval),
        adult_survival=numbers("--adult-survival", adult_survival),
        juvenile_survival=numbers("--juvenile-survival", juvenile_survival),
        longevity=longevity,
        plus_group=plus_group,
    )
    _show(result, as_json, out)


@commands.command()
def sensitivity(
    species: Species = None,
    life_table: LifeTable = None,
    first_reproduction: FirstReproduction = None,
    birth_interval: BirthInterval = None,
    adult_survival: AdultSurvival = None,
    juvenile_survival: JuvenileSurvival = None,
    growth_factor: Annotated[
        Words,
        typer.Option(
            "--lambda",
            help="The starting λ, in place of --birth-interval. Juvenile survival then defaults to "
            "the square of adult survival.",
        ),
    ] = None,
    percent: Annotated[
        Words,
        typer.Option(
            help="The percentages to try, such as -10,10. Default: the paper's steps, both ways."
        ),
    ] = None,
    fractional_ages: Annotated[
        bool,
        typer.Option("--fractional-ages", help="Do not round first reproduction down to years."),
    ] = False,
    longevity: Longevity = None,
    plus_group: PlusGroup = False,
    columns: Columns = None,
    where: Where = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """The exact change in λ when one vital rate changes, and elasticities."""
    result = demography.sensitivity(
        growth_factor=numbers("--lambda", growth_factor),
        percent=numbers("--percent", percent),
        fractional_ages=fractional_ages,
        species=species,
        life_table=table_with("life-table", life_table, columns, where),
        first_reproduction=numbers("--first-reproduction", first_reproduction),
        birth_interval=numbers("--birth-interval", birth_interval),
        adult_survival=numbers("--adult-survival", adult_survival),
        juvenile_survival=numbers("--juvenile-survival", juvenile_survival),
        longevity=longevity,
        plus_group=plus_group,
    )
    _show(result, as_json, out)


@commands.command()
def compensation(
    species: Annotated[
        str, typer.Option(help="common-dolphin, striped-dolphin, or a TOML file of curves.")
    ] = "common-dolphin",
    values: Annotated[
        Words, typer.Option("--set", help="Change a curve: first_calving=9,longevity=32.")
    ] = None,
    density_dependent: Annotated[
        Words,
        typer.Option(
            help="all (the default), none, or some of first_calving, lactating_pregnant, "
            "fertility_decline, juvenile_hazard, juvenile_decay, adult_hazard."
        ),
    ] = None,
    z: Annotated[
        Words, typer.Option("--z", help="The shape: 2.4, or first_calving=5. The default is 1.")
    ] = None,
    limits: Annotated[
        Words, typer.Option("--limit", help="A value when rare: first_calving=8.5.")
    ] = None,
    added_mortality: Annotated[
        Words,
        typer.Option(
            help="A share a year: 0.01, or for every age, as 0-2=0.02,3+=0.005. "
            "It is of those that "
            "survive natural causes. Default: the paper's 0.0078 (common) or 0.0181 (striped)."
        ),
    ] = None,
    years: Annotated[int, typer.Option(help="The length of the projection.")] = 200,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """How far density dependence can make up for added mortality."""
    shape = flat_or_named("--z", z, rest="all")
    result = demography.compensation(
        species=species,
        values=named("--set", values),
        density_dependent=words(density_dependent) or "all",
        z=1.0 if shape is None else shape,
        limits=named("--limit", limits),
        added_mortality=flat_or_named("--added-mortality", added_mortality),
        years=years,
    )
    _show(result, as_json, out)


@commands.command()
def mortality(
    file: Annotated[Path, typer.Argument(help="Ages at death: counts, or one animal to a row.")],
    model: Annotated[str, typer.Option(help="siler, heligman-pollard or both.")] = "both",
    skip_ages: Annotated[int, typer.Option(help="Leave out this many of the youngest ages.")] = 0,
    skipped_survival: Annotated[
        Words,
        typer.Option(
            help="Natural survival at each skipped age, if known: 0.8,0.9. For a fit that "
            "does not separate bycatch, give survival from all causes."
        ),
    ] = None,
    bycaught: Annotated[
        int | None, typer.Option(help="Carcasses with signs of bycatch, if only a total is known.")
    ] = None,
    examined: Annotated[
        int | None, typer.Option(help="Carcasses that --bycaught is out of. Default: all kept.")
    ] = None,
    trend: Annotated[
        float, typer.Option(help="The population's yearly growth while the animals died.")
    ] = 0.0,
    species: Annotated[
        str | None,
        typer.Option(help="Borrow maturity, maximum growth and the birth-rate cap from a species."),
    ] = None,
    maturity_age: Annotated[
        float | None, typer.Option(help="The age at which half are mature.")
    ] = None,
    maturity_width: Annotated[
        float | None, typer.Option(help="The spread of maturity. Default: a knife edge.")
    ] = None,
    birth_interval: Annotated[
        float | None, typer.Option(help="Years between a female's births; λ needs it.")
    ] = None,
    longevity: Annotated[
        int | None, typer.Option(help="The oldest possible age. Default: the oldest in the file.")
    ] = None,
    max_growth_rate: Annotated[
        float | None,
        typer.Option(help="Growth when rare, for species.toml. Default: the species', or 0.04."),
    ] = None,
    resamples: Annotated[int, typer.Option(help="Bootstrap size; 0 gives no intervals.")] = 200,
    seed: Annotated[int, typer.Option(help="The seed of the bootstrap.")] = 1,
    columns: Columns = None,
    where: Where = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """A life table and mortality curves from ages at death, with bycatch set apart."""
    result = demography.mortality(
        table_with("file", file, columns, where) or file,
        model=model,
        skip_ages=skip_ages,
        skipped_survival=numbers("--skipped-survival", skipped_survival),
        bycaught=bycaught,
        examined=examined,
        trend=trend,
        species=species,
        maturity_age=maturity_age,
        maturity_width=maturity_width,
        birth_interval=birth_interval,
        longevity=longevity,
        max_growth_rate=max_growth_rate,
        resamples=resamples,
        seed=seed,
    )
    _show(result, as_json, out)


@commands.command()
def risk(
    file: Annotated[str, typer.Argument(help="A risk file, or a bundled one: dusky-dolphin.")],
    draws: Annotated[int | None, typer.Option(help="The number of Monte Carlo draws.")] = None,
    seed: Seed = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """The distribution of maximum growth R, and the chance that bycatch exceeds R, R/2 and R/4."""
    _show(demography.risk(file, draws=draws, seed=seed), as_json, out)


@commands.command()
def simulate(
    species: Annotated[
        str, typer.Option(help="A built-in species or a species file.")
    ] = "striped-dolphin",
    carcasses: Annotated[int, typer.Option(help="How many to draw.")] = 500,
    bycatch_rate: Annotated[
        Words,
        typer.Option(
            help="The share of natural survivors caught a year: 0.02, or 0-4=0.04,5+=0.01."
        ),
    ] = None,
    examined_share: Annotated[
        float, typer.Option(help="The share whose cause of death can be told.")
    ] = 1.0,
    calves_found: Annotated[
        float, typer.Option(help="The chance of finding a calf, relative to an older animal.")
    ] = 1.0,
    seed: Annotated[int, typer.Option(help="The seed of the random numbers.")] = 1,
    out: Annotated[
        Path | None, typer.Option(help="A new CSV file to write, in place of standard output.")
    ] = None,
) -> None:
    """Simulate ages at death, to try out the mortality fits."""
    table = demography.simulate_strandings(
        species=species,
        carcasses=carcasses,
        bycatch_rate=flat_or_named("--bycatch-rate", bycatch_rate) or 0.0,
        examined_share=examined_share,
        calves_found=calves_found,
        seed=seed,
    )
    text = table.to_csv(index=False, lineterminator="\n")
    if out is None:
        print(text, end="")
    else:
        write_atomically(out, text.encode())
        tell(status(f"wrote {len(table)} carcasses to {out}"))
