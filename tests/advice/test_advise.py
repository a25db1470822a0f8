"""`mse advise`, from a stock's tables to its brief."""

import json
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

import mse
from mse.advice import question
from mse.biology.species_file import load_species, write_species
from mse.cli import app
from mse.drawing.words import animals
from tests.advice.fresh_seeds import chance_in_plain_model
from tests.reporting.layout import assert_legible
from tests.studies.test_real_stock import AREAS, SURVEYS, bycatch, dolphins_after
from tests.support import assert_same_results, play, run

QUICK = {"objective": "ospar", "replicates": 64, "jobs": 1, "progress": False, "report": False}
HISTORY = bycatch(2012, 2021, [900, 800, 700, 600, 500, 300, 200, 400, 250, 350])


def advise(out, species="harbour-porpoise", surveys=SURVEYS, history=HISTORY, **options):
    return mse.advise(species, surveys, history, out=out, **QUICK | {"doubts": False} | options)


def said(advice):
    return " ".join(advice.conclusions)


@pytest.fixture(scope="module")
def advice(tmp_path_factory):
    out = tmp_path_factory.mktemp("advice")
    options = {"replicates": 400, "doubts": True, "report": True, "title": "<b>Dolphins</b>"}
    return advise(out, "common-dolphin", **options)


def test_the_limit_is_that_of_mse_limit(advice):
    row = advice.limits.iloc[0]
    assert row["limit"] == mse.limit("pbr", abundance=SURVEYS, tuning=advice.folder)["limit"][0]
    least = 13_500 / np.exp(0.8416212 * np.sqrt(np.log(1 + 0.22**2)))
    factors = advice.results.tuning.iloc[0][["lower", "value", "upper"]]
    assert list(row[["lower", "limit", "upper"]]) == pytest.approx(list(0.02 * least * factors))
    assert advice.conclusions[0].startswith(f"No more than {int(row['limit'])} dolphins a year")


def test_recent_bycatch_is_the_mean_of_five_years(advice):
    row = advice.limits.iloc[0]
    assert advice.recent_bycatch == 300
    assert 300 * (1 - row["cut"]) == pytest.approx(row["limit"])


def test_future_surveys_default_to_those_of_the_data(advice):
    settings = advice.results.manifest["settings"]
    assert (settings["survey.interval"], settings["survey.cv"]) == (9, 0.265)


def test_the_limit_meets_its_objective_on_fresh_seeds_in_the_plain_model(advice):
    chance = chance_in_plain_model(advice, 0.3, 400)
    error = np.sqrt(0.8 * 0.2 / 400)
    assert abs(chance - (0.8 + 1.96 * error)) < 3 * np.sqrt(2) * error


def test_each_doubt_lowers_the_limit_or_leaves_none(advice):
    shares = advice.doubts["limit"] / advice.limits["limit"][0]
    unbiased, slow, slower, catastrophes, early, late = shares
    assert unbiased == pytest.approx(2 * 1.5, rel=0.03)
    assert np.isnan(slow) and np.nanmax([slower, catastrophes, early]) < 0.7 < 1.5 < late
    assert advice.limits["unbiased_limit"][0] == advice.doubts["limit"][0]
    assert advice.brief.limits_table.rows[3][:2] == [
        "If growth is only 2 % a year",
        "none would do",
    ]
    assert not set(advice.doubts["procedure"]) & set(advice.results.summary["procedure"])


def test_unbiased_advice_gives_the_limit_that_the_usual_one_lists(advice, tmp_path):
    options = {"replicates": 400, "unbiased": True, "ends_only": True, "doubts": True}
    unbiased = advise(tmp_path, "common-dolphin", **options)
    row, usual = unbiased.limits.iloc[0], advice.limits.iloc[0]
    assert row["limit"] == row["unbiased_limit"] == pytest.approx(usual["unbiased_limit"], rel=0.01)
    assert row["cautious_limit"] == pytest.approx(usual["limit"], rel=0.01)
    twice, high = unbiased.doubts["limit"][:2] / row["limit"]
    assert (twice, high) == pytest.approx((1 / 2, 1 / 1.5), rel=0.03)
    assert "takes the data as they are" in unbiased.brief.answer[-1]


def test_a_doubt_that_cannot_be_simulated_is_skipped_and_said(tmp_path):
    surveys = pd.DataFrame({"year": [2020], "estimate": [13_500], "cv": [0.2]})
    history = bycatch(2015, 2024, 2200)  # which a slower stock could not have borne
    found = advise(tmp_path, surveys=surveys, history=history, doubts=True, replicates=16)
    assert len(found.doubts) == 5
    assert "if growth is only 2 % a year was skipped" in found.warnings[0]


def test_a_fixed_number_is_hardest_on_the_least_depleted_stock(advice):
    rows = advice.projections.query(
        "procedure == 'Recent bycatch, as a number' and years_ahead == 50"
    )
    assert rows["initial_status"].tolist() == [0.3, 0.5, 0.7, 0.9]
    assert rows["of_today"].is_monotonic_decreasing


def test_the_brief_opens_with_the_limit_and_keeps_text_as_text(advice):
    page = (advice.folder / "report.html").read_text(encoding="utf-8")
    assert re.search(r'<div class="answer"><p>No more than', page)
    assert 'href="study.toml"' in page and "[[procedure]]" not in page
    assert "<b>Dolphins" not in page
    assert "&lt;b&gt;Dolphins" in page
    assert set(advice.figures()) == {path.stem for path in advice.folder.glob("figures/*.png")}


def test_the_exported_workbook_opens_on_the_answer(advice, tmp_path):
    (path,) = mse.export(advice, out=tmp_path, formats="xlsx", tables="limits")
    sheets = pd.read_excel(path, sheet_name=None, header=None, keep_default_na=False)
    assert list(sheets) == ["Answer", "limits"]
    texts = dict(sheets["Answer"][::-1].to_numpy().tolist())
    assert texts["The answer"] == advice.conclusions[0]
    assert advice.assumptions.items() <= texts.items()


@pytest.mark.slow
@pytest.mark.parametrize("width", ["85mm", "170mm"])
def test_every_figure_is_legible_at_a_journals_widths(advice, width):
    for name in advice.figures():
        figure = advice.figure(name, width=width)
        assert figure.get_figwidth() * 25.4 == pytest.approx(int(width[:-2]))
        assert_legible(figure)
        assert len(figure.data)


@pytest.mark.slow
@pytest.mark.skipif(
    not shutil.which("chromium") or not shutil.which("pdftotext"), reason="no tools"
)
def test_the_brief_prints_on_four_pages_and_its_first_stands_alone(advice, tmp_path):
    pdf = tmp_path / "brief.pdf"
    flags = ["--headless", "--no-sandbox", f"--user-data-dir={tmp_path}", f"--print-to-pdf={pdf}"]
    subprocess.run(["chromium", *flags, advice.folder / "report.html"], check=True, timeout=120)
    text = subprocess.run(["pdftotext", pdf, "-"], check=True, capture_output=True).stdout.decode()
    pages = [" ".join(page.split()) for page in text.split("\f")[:-1]]
    assert len(pages) <= 4
    terms = ("carrying capacity (K)", "potential biological removal (PBR)", "OSPAR", "13,500")
    assert all(term in pages[0] for term in (*terms, "The worst case", "is doubtful"))


def test_the_study_runs_again_to_the_same_results(tmp_path):
    first = advise(tmp_path / "first")
    assert_same_results(first.results, run(tmp_path / "first" / "study.toml", tmp_path / "again"))


def test_an_earlier_study_is_kept_and_a_users_files_are_left_alone(tmp_path):
    study = advise(tmp_path / "a", status=0.5).folder / "study.toml"
    first = study.read_text(encoding="utf-8")
    advise(tmp_path / "a", status=0.6)
    (kept,) = (tmp_path / "a" / "previous").glob("*/study.toml")
    assert kept.read_text(encoding="utf-8") == first
    study.write_text(first + "# my note\n", encoding="utf-8")
    with pytest.raises(mse.InputError, match="has been edited"):
        advise(tmp_path / "a", status=0.7)
    assert mse.Advice(mse.read_results(study.parent)).brief.used["status_low"] == 0.6
    (tmp_path / "study.toml").write_text("mine")
    with pytest.raises(mse.InputError, match="is not one of ours"):
        advise(tmp_path)


def test_the_command_prints_json_with_the_recommended_procedure_first(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    history = pd.concat(
        [bycatch(2015, 2019, 150, area="North"), bycatch(2015, 2019, 2, area="South")]
    )
    AREAS.rename(columns={"estimate": "N best"}).assign(N=7).to_csv("surveys.csv", index=False)
    history.to_csv("bycatch.csv", index=False)
    line = (
        "advise --species harbour-seal --abundance surveys.csv --bycatch bycatch.csv --json "
        "--objective status=0.6,horizon=20,probability=0.8 --status 0.5 --procedure cla,pbr "
        "--replicates 32 --no-doubts --no-report --jobs 1"
    )
    assert not app([*line.split(), "--column", "estimate=N best"], standalone_mode=False)
    printed = json.loads(capsys.readouterr().out)
    assert printed["recent_bycatch"] == 152
    order = [(row["procedure"], row["area"]) for row in printed["limits"]]
    assert order == [("CLA", "North"), ("CLA", "South"), ("PBR", "North"), ("PBR", "South")]
    cla = mse.limit("cla", abundance=AREAS, bycatch=history, tuning="results/advice")
    assert [row["limit"] for row in printed["limits"][:2]] == cla["limit"].tolist()
    assert "spread the bycatch differently" in printed["conclusions"][-1]


def test_a_history_that_implies_deep_depletion_widens_the_range_or_warns(tmp_path):
    heavy = bycatch(2000, 2019, 4000)
    options = {"history": heavy, "objective": "0.3,100,0.5"}
    assert advise(tmp_path / "a", **options).projections["initial_status"].min() < 0.2
    assert "may be too high" in " ".join(advise(tmp_path / "b", status=0.5, **options).warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": None}, "policy choice"),
        ({"objective": "osper"}, "cannot read osper. Give ospar"),
        ({"objective": "80,100,0.8"}, "objective: status"),
        ({"objective": "status=0.8,horizon=2071,probability=0.8"}, "a number of years"),
        ({"survey_bias": float("nan")}, "^--survey-bias: should be a finite number"),
        ({"growth": float("inf")}, "^--growth: should be a finite number"),
        ({"unbiased": True, "cautious": True}, "^--unbiased: cannot go with --cautious"),
        ({"bycatch_bias": 0}, "^--bycatch-bias: should be above 0"),
        ({"replicates": 0}, "^--replicates: should be"),
        ({"stock_status": "endangerd"}, "Did you mean 'endangered'"),
        ({"status": "30-70"}, "status: should be a share"),
        ({"procedure": "cls"}, "Did you mean 'cla'"),
        ({"growth": 0.5}, "^--growth: harbour-porpoise cannot grow"),
        ({"survey_cv": -1}, "^--survey-cv: should be"),
        ({"history": bycatch(2015, 2024, 4000)}, "could not have borne"),
        ({"surveys": AREAS}, "no area is named"),
        ({"surveys": SURVEYS.assign(estimate=0)}, "leave no animals.*Check them$"),
    ],
)
def test_bad_input_is_refused_in_the_users_own_terms(tmp_path, options, message):
    with pytest.raises(mse.InputError, match=message):
        advise(tmp_path, **options)


@pytest.mark.parametrize(
    "text", ["0.4-0.7", "0.7,0.4", "40%-70%", "0.4 to 0.7", ["0.4", "0.7"], (0.4, 0.7)]
)
def test_a_range_of_status_may_be_written_in_any_usual_way(text):
    assert question.status_range(text) == (0.4, 0.7)


@given(st.floats(0.001, 1e6))
def test_a_printed_limit_is_never_above_the_limit_and_never_zero(limit):
    assert 0.9 * limit <= float(animals(limit).replace(",", "")) <= limit * (1 + 1e-12)


@pytest.mark.parametrize(
    "rule", [{"kind": "pbr", "recovery_factor": 0.5}, {"kind": "cla", "rho": 2.0}]
)
@pytest.mark.parametrize("history", [HISTORY, None])
def test_every_replicates_first_limit_is_that_of_mse_limit(tmp_path, rule, history):
    keys = {
        "years": 3,
        "survey": {"history": SURVEYS},
        "bycatch": {"history": history},
        "procedure": [rule],
    }
    expected = mse.limit(abundance=SURVEYS, bycatch=history, **rule)["limit"][0]
    assert play(keys, 8).limits[:, 0, 0] == pytest.approx(expected, rel=1e-12)
    assert run(keys, tmp_path, replicates=8).limits["limit"].tolist() == [expected]


@pytest.mark.parametrize("held", ["number", "rate"])
def test_recent_bycatch_goes_on_as_a_number_or_as_a_share_of_the_stock(held):
    past = [1e5] * 3 + [4e4] * 5
    keys = {
        "years": 20,
        "population": {"carrying_capacity": 2e6},
        "bycatch": {"history": bycatch(2001, 2008, past), "cv": 0.0},
        "procedure": [{"kind": "recent-bycatch", "held_as": held}],
    }
    removals, today = list(past), dolphins_after(2e6, past)[-1]
    for _ in range(20):
        removals.append(4e4 * (dolphins_after(2e6, removals)[-1] / today if held == "rate" else 1))
    expected = dolphins_after(2e6, removals)[-1]
    outcome = play(keys, 16)
    assert outcome.abundance[:, 0, -1].mean() == pytest.approx(expected, rel=0.002)
    assert outcome.limits[:, 0, -1].mean() == pytest.approx(removals[-1], rel=0.002)


def test_blanks_in_recent_bycatch_are_not_passed_off_as_zeros(tmp_path):
    history = pd.DataFrame(
        {"Year": range(2015, 2020), "Gillnets": 100, "Trawls": [None] * 4 + [50]}
    )
    advice = advise(tmp_path, history=history, status=0.5)
    assert advice.recent_bycatch == 110
    assert "nearer 150 a year" in " ".join([*advice.conclusions, *advice.warnings])


def test_an_old_survey_phases_out_the_stored_limit(tmp_path):
    rule = {"kind": "constant", "limit": 100, "phase_out": {"after": 1, "step": 0.25}}
    keys = {
        "years": 2,
        "survey": {"history": SURVEYS},
        "bycatch": {"history": HISTORY},
        "procedure": [rule],
    }
    assert run(keys, tmp_path, replicates=8).limits["limit"].tolist() == [75]


def edited(folder, *replacements, more=""):
    study = folder / "study.toml"
    text = study.read_text(encoding="utf-8")
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new, 1)
    study.write_text(text + more, encoding="utf-8")
    return study


def command(verb, study):
    quiet = ["--no-report"] * (verb == "run")
    line = [verb, str(study), "--out", str(study.parent), "--jobs", "1", *quiet]
    done = CliRunner().invoke(app, line)
    return done.exit_code, " ".join(done.stdout.split())


def test_running_advice_again_prints_it_whatever_its_procedure_is_called(tmp_path):
    first = advise(tmp_path, "common-dolphin", status=0.3, doubts=True)
    assert first.doubts["limit"].isna().any()
    status, printed = command("run", study := edited(tmp_path))
    assert status == 0 and all(text in printed for text in first.conclusions)
    assert command("tune", study)[0] == 0
    study.write_text(study.read_text("utf-8").replace('"PBR"', '"Our rule"'), encoding="utf-8")
    with pytest.raises(mse.InputError, match=r"study.advice.toml.*no such procedure as 'PBR'"):
        mse.load_study(study)
    roles = tmp_path / "study.advice.toml"
    roles.write_text(roles.read_text("utf-8").replace('"PBR"', '"Our rule"'), encoding="utf-8")
    status, printed = command("run", study)
    assert status == 0 and all(text in printed for text in first.conclusions)
    assert "If growth is only 2 % a year none would do" in printed


def test_advice_of_the_second_format_reports_and_keeps_its_doubts_after_a_rename(tmp_path):
    folder = shutil.copytree(
        Path(__file__).parents[1] / "studies/format-2-advice", tmp_path / "old"
    )
    old = mse.Advice(mse.read_results(folder))
    assert old.limits["limit"].tolist() == old.results.limits["limit"][:1].tolist()
    doubt = "If surveys are 50 % too high"
    assert doubt in mse.report(folder, jobs=1).read_text(encoding="utf-8")
    study = folder / "study.toml"
    study.write_text(study.read_text("utf-8").replace('"PBR"', '"Our rule"'), encoding="utf-8")
    status, printed = command("run", study)
    assert status == 0 and doubt in printed and old.brief.answer[-1] in printed


def test_the_brief_of_an_edited_study_says_what_was_changed_and_what_fails(tmp_path):
    advise(tmp_path, status=0.6)
    more = """
        [[procedure]]
        name = "Bold"
        kind = "pbr"
        tune = { status = 0.4, probability = 0.5 }
        [vary]
        "survey.bias" = [9.0]
        [uncertain]
        "population.max_growth_rate" = { distribution = "uniform", min = 0.035, max = 0.045 }
    """
    changes = [
        ("[bycatch]\n", "[bycatch]\ncv = 0.1\n"),
        ("probability = 0.8\n", "probability = 0.7\n"),
    ]
    status, printed = command("run", edited(tmp_path, *changes, more=more))
    assert status == 0
    for text in (
        "With survey bias = 9, the PBR limit misses its objective.",
        "growth when rare varies between futures",
        "Other settings: Bycatch CV = 0.1 Drawn for each future: Maximum growth rate",
        "Bold, tuned to P(status ≥ 0.4 at the end) ≥ 0.5",
    ):
        assert text in printed
    assert "The PBR limit misses" not in printed
    table = mse.Advice(mse.read_results(tmp_path)).brief.projections[0]
    assert "met: P(status ≥ 0.8 in year 100) ≥ 0.7" in table.rows[1][-1]
    assert "met: P(status ≥ 0.4 at the end) ≥ 0.5" in table.rows[-1][-1]


def test_a_grid_of_more_than_status_is_no_brief(tmp_path):
    advise(tmp_path, status=0.6)
    study = edited(tmp_path, ("[grid]\n", '[grid]\n"bycatch.cv" = [0.1, 0.5]\n'))
    status, printed = command("run", study)
    assert status == 0 and "in 2 scenarios" in printed and "No more than" not in printed


def test_several_stocks_are_told_apart_and_judged_together(tmp_path):
    counts = pd.DataFrame({"area": ["A", "B"], "year": 2020, "estimate": 9000, "cv": 0.2})
    deaths = pd.concat([bycatch(2015, 2020, n).assign(area=a) for a, n in (("A", 1), ("B", 300))])
    found = advise(tmp_path, surveys=counts, history=deaths, status=0.6)
    assert said(found).count(" in B") >= 5 and "missed in A" not in said(found)
    ends = found.results.read("replicates", procedure="PBR")
    together = ends.groupby("replicate")["final_status"].min().ge(0.8).mean()
    assert f"together is {100 * together:.0f} % at worst" in said(found)


def test_a_species_file_goes_by_its_own_name(tmp_path):
    own = tmp_path / "mine.toml"
    write_species(replace(load_species("harbour-porpoise"), name="Burmeister's porpoise"), own)
    found = advise(tmp_path / "advice", own, status=0.6, bycatch_bias=2)
    assert found.assumptions["Species"].startswith("Burmeister's porpoise;")
    with pytest.raises(mse.InputError, match="is for Burmeister's porpoise, and not"):
        mse.limit("pbr", abundance=SURVEYS, species="Grey seal", tuning=found)


def test_extinction_under_the_advised_limit_is_a_warning(tmp_path, advice):
    assert not any("extinct" in text for text in advice.warnings)
    few = pd.DataFrame({"year": [2020], "estimate": [8], "cv": [0.3]})
    found = advise(tmp_path, surveys=few, history=None, status=0.6, objective=(0.5, 10, 0.6))
    assert any("Even under the PBR limit, the stock goes extinct" in t for t in found.warnings)


def test_a_status_that_the_recorded_bycatch_rules_out_is_pointed_out(tmp_path, advice):
    assert "fewer were killed than that" in advice.assumptions["Status today"]
    light = advise(tmp_path, history=bycatch(2012, 2021, 5), status=0.9)
    assert light.assumptions["Status today"] == "90 % of K"


def test_mse_limit_phases_pbr_out_as_the_study_does(tmp_path):
    tune = {"status": 0.7, "probability": 0.5}
    rule = {"kind": "pbr", "phase_out": {"after": 1, "step": 0.25}, "tune": tune}
    keys = {"years": 20, "survey": {"history": SURVEYS}, "bycatch": {"history": HISTORY}}
    results = run(keys | {"procedure": [rule]}, tmp_path, replicates=16)
    full = mse.limit("pbr", abundance=SURVEYS, recovery_factor=results.tuning["value"][0])
    phased = mse.limit("pbr", abundance=SURVEYS, bycatch=HISTORY, tuning=results)
    assert phased["year"][0] == 2022
    assert (
        phased["limit"][0] == results.limits["limit"][0] == pytest.approx(0.75 * full["limit"][0])
    )


def test_the_ends_of_the_range_alone_give_the_same_limit(tmp_path):
    whole, ends = (advise(tmp_path / str(only), ends_only=only) for only in (False, True))
    assert set(ends.projections["initial_status"]) == {0.3, 0.9}
    assert ends.limits["limit"][0] == pytest.approx(whole.limits["limit"][0], rel=0.002)


@pytest.mark.parametrize("names", [(2040, 2050), ("Bay $x_1_2$", "=1+1")])
def test_any_name_of_an_area_survives_the_study_and_its_figures(tmp_path, names):
    surveys = {"file": AREAS.drop(columns="area").assign(stratum=names)}
    surveys["columns"] = {"area": "stratum"}
    options = {"history": None, "status": 0.8, "replicates": 16, "title": "Bell\a and\x1b escape"}
    first = advise(tmp_path / "a", surveys=surveys, **options)
    assert first.limits["area"].tolist() == list(map(str, names))
    assert_same_results(first.results, run(first.folder / "study.toml", tmp_path / "b"))
    first.figure("trend").savefig(tmp_path / "trend.svg")
    assert str(names[0]) in (tmp_path / "trend.svg").read_text(encoding="utf-8")


def test_a_large_standard_error_is_not_doubted_a_second_time(tmp_path):
    surveys = Path(__file__).parents[1] / "cases" / "86-large-standard-error.csv"
    first = advise(tmp_path / "a", surveys=surveys, history=None, status=0.8, replicates=16)
    again = run(first.folder / "study.toml", tmp_path / "b")
    assert again.record.data[0].cvs == [4, 0.2]


def test_arguments_are_taken_as_r_passes_them(tmp_path):
    numbers = {"replicates": 16.0, "seed": 2.0, "jobs": 1.0, "survey_interval": 4.0}
    found = advise(tmp_path, status=0.8, objective=[0.8, 50.0, 0.8], procedure=["pbr"], **numbers)
    assert (found.brief.replicates, found.brief.used["survey_interval"]) == (16, 4)
    tables = {"abundance": SURVEYS, "bycatch": HISTORY, "recovery_factor": 1}
    limits = mse.limit("pbr", last_bycatch_year=2020.0, mortality_years=2.0, **tables)
    assert limits["mortality"][0] == 325


def test_one_workbook_holds_both_tables(tmp_path, capsys):
    with pd.ExcelWriter(tmp_path / "stock.xlsx") as book:
        HISTORY.to_excel(book, sheet_name="Deaths", index=False)
        SURVEYS.to_excel(book, sheet_name="Aerial", index=False)
    line = "--species harbour-porpoise --objective ospar --status 0.8 --replicates 16 --jobs 1"
    more = ["--no-doubts", "--no-report", "--out", str(tmp_path / "out")]
    app(["advise", str(tmp_path / "stock.xlsx"), *line.split(), *more], standalone_mode=False)
    printed = capsys.readouterr()
    assert re.match(r"\s*No more than \d+ porpoises .* About 300 a year", printed.out)
    assert "note:" not in printed.err


def test_a_figure_that_fails_does_not_cost_the_answer(tmp_path, monkeypatch):
    monkeypatch.setattr("matplotlib.axes.Axes.fill_between", None)
    found = advise(tmp_path, status=0.8, replicates=16, report=True)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"No more than {found.limits['whole_animals'][0]} " in page
    assert "could not be drawn" in page


def test_a_stocks_projections_share_a_scale(advice):
    low, high = advice.figure("projection").axes
    assert low.get_ylim() == high.get_ylim()
    assert low.get_ylim()[1] >= low.dataLim.y1 > high.dataLim.y1
