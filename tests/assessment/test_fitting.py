"""`assess`, its folder, its command and its report."""

import json
import re
import shutil
from pathlib import Path

import filelock
import numpy as np
import pandas as pd
import pytest

from mse.assessment import assess, read_assessment, results, sampling
from mse.assessment.chains import Chain
from mse.assessment.conditioning import load_conditioning
from mse.assessment.diagnostics import overlap
from mse.assessment.fitting import fit_problem
from mse.assessment.report import write_report
from mse.cli import app
from mse.drawing.words import number
from mse.errors import InputError, RunError
from tests.assessment.examples import changed, coda, copy_of_coda, two_stocks

SHORT = {"draws": 100, "thin": 1, "warmup": 200, "chains": 2, "max_doublings": 0}


def fit(file, out="out", **options):
    return assess(file, out=out, **({"report": False, "progress": False} | options))


def assert_same(one, other):
    for name in results.TABLES:
        pd.testing.assert_frame_equal(getattr(one, name), getattr(other, name), check_exact=True)


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def contents(folder):
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.glob("[!.]*.*")}


def test_a_bundled_assessment_converges_on_what_its_tables_say(scenario_3):
    table = pd.read_parquet(scenario_3.folder / "diagnostics.parquet").set_index("parameter")
    (warning,) = scenario_3.warnings
    assert scenario_3.converged and "no upper bound on capacity_females" in warning
    assert table["r_hat"].max() <= 1.01 and table["ess_bulk"].min() >= 400
    assert table.loc["maturity_age", "median"] == pytest.approx(9.04, abs=0.5)
    assert table.loc["maturity_width", "median"] == pytest.approx(1.05, abs=0.25)
    survey = scenario_3.fits.query("data == 'abundance'").iloc[0]
    assert survey["year"] == 2006 and survey["median"] == pytest.approx(180_075, rel=0.15)
    assert table.loc["max_growth_rate", "informed"] == "no"
    assert table.loc["maturity_age", "informed"] == "well"
    for draws in (scenario_3.prior, scenario_3.posterior):
        assert (draws["initial_females"] <= draws["capacity_females"]).all()
        assert (draws["max_growth_rate"] > 0).all()


def test_overlap_is_the_area_under_both_densities():
    one, other = np.random.default_rng(1).normal(size=(2, 50_000))
    assert overlap(one, other + 2) == pytest.approx(0.3173, abs=0.01)  # 2 Φ(-1)
    assert overlap(one, other) > 0.98


def test_the_seed_decides_the_draws_and_the_jobs_do_not(quick_file):
    first = fit(quick_file, "one", jobs=1)
    assert_same(first, fit(quick_file, "two", jobs=2))
    assert_same(first, fit(quick_file, "every core", jobs=-1))
    edit(quick_file, "seed = 1", "seed = 2")
    assert not first.posterior.equals(fit(quick_file, "three").posterior)


@pytest.mark.parametrize(("blocks", "damaged"), [(3, False), (10, True), (16, False)])
def test_an_interrupted_fit_resumes_to_the_same_draws(quick_file, monkeypatch, blocks, damaged):
    edit(quick_file, "max_doublings = 0", "max_doublings = 2")
    monkeypatch.setattr(sampling, "_SECONDS_BETWEEN_SAVES", -1)
    run_block, made, allowed = Chain.run_block, [], [np.inf]

    def counted(chain, advance):
        if len(made) >= allowed[0]:
            raise KeyboardInterrupt
        made.append(chain.number)
        return run_block(chain, advance)

    monkeypatch.setattr(Chain, "run_block", counted)
    whole, total = fit(quick_file, "whole", jobs=1), len(made)
    assert whole.manifest["thin"] == 4
    made.clear()
    allowed[0] = blocks
    with pytest.raises(KeyboardInterrupt):
        fit(quick_file, jobs=1)
    with pytest.raises(InputError, match="unfinished"):
        read_assessment("out")
    if damaged:
        path = Path("out/checkpoints/chain-0.npz")
        path.write_bytes(path.read_bytes()[:2000] + b"damage" + path.read_bytes()[2006:])
    allowed[0] = np.inf
    assert_same(whole, fit(quick_file, jobs=2))
    assert len(made) == total + 7 * damaged
    assert not Path("out/checkpoints").exists()


def test_a_full_disk_is_reported_and_the_fit_carries_on(quick_file, monkeypatch):
    def full(descriptor):
        if Path("out/prior.parquet").exists():
            raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(RunError, match="No space"):
        patch.setattr(results.os, "fsync", full)
        fit(quick_file)
    assert not list(Path("out").glob(".*.tmp"))
    assert_same(fit(quick_file), fit(quick_file, "whole"))


def test_a_finished_fit_is_left_alone_and_a_damaged_one_redone(quick_file):
    first = fit(quick_file)
    before = contents(first.folder)
    edit(quick_file, "[model]", "# a comment changes nothing\n[model]")
    fit(quick_file)
    assert contents(first.folder) == before
    path = first.folder / "posterior.parquet"
    path.write_bytes(path.read_bytes()[:3000] + b"damage" + path.read_bytes()[3006:])
    with pytest.raises(InputError, match=r"posterior\.parquet is missing or damaged"):
        read_assessment("out")
    assert_same(first, fit(quick_file))


@pytest.mark.parametrize(
    ("file", "old", "new", "part"),
    [
        ("fit.toml", "[3, 13]", "[3, 14]", "priors"),
        ("data/coda-abundance.csv", "075", "076", "data"),
    ],
)
def test_a_changed_assessment_never_overwrites_a_fit(quick_file, file, old, new, part):
    before = contents(fit(quick_file).folder)
    edit(Path(file), old, new)
    with pytest.raises(InputError, match=f"changed: {part}"):
        fit(quick_file)
    assert contents(Path("out")) == before


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("manifest.json", '{"kind": "study"}', "results of a study"),
        ("manifest.json", '{"kind": "assessment", "format_version": 3}', "newer"),
        ("manifest.json", "{", "damaged"),
        ("report.html", "mine", "unknown origin"),
    ],
)
def test_a_folder_that_holds_something_else_is_refused(quick_file, name, text, message):
    Path("out").mkdir()
    Path("out", name).write_text(text)
    with pytest.raises(InputError, match=message):
        fit(quick_file)
    assert [path.read_text() for path in Path("out").iterdir()] == [text]


def test_a_busy_folder_is_refused(quick_file):
    Path("out").mkdir()
    with filelock.FileLock("out/.lock"), pytest.raises(InputError, match="busy"):
        fit(quick_file)


def test_bycatch_that_nothing_could_bear_is_refused_and_leaves_no_folder(quick_file):
    edit(Path("data/coda-bycatch.csv"), "1995,666,,,,,,,,,,666", "1995,6660000,,,,,,,,,,6660000")
    with pytest.raises(InputError, match=r"could bear this bycatch.*1995.*capacity_females"):
        fit(quick_file)
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"priors": {"survival_juvenile": [0, 0.2]}}, "replace itself"),
        ({"priors": {"capacity_females": [0, 1e4], "initial_females": 2e4}}, "above capacity"),
        ({"model": {"vulnerability": [0.0] + [1.0] * 30}}, "data are impossible"),
    ],
)
def test_priors_that_allow_nothing_are_explained(changes, message):
    with pytest.raises(InputError, match=message):
        sampling.start_chains(changed(coda(3), **changes))


def test_a_survey_beyond_the_priors_reach_is_pointed_out(quick_file):
    edit(Path("data/coda-abundance.csv"), "180075", "5000000")
    warnings = " ".join(fit(quick_file).warnings)
    assert "capacity_females presses against the upper limit" in warnings
    assert "misses the survey of 2006" in warnings


def test_a_fit_that_hides_many_deaths_at_the_maximum_age_says_so(scenario_3, tmp_path):
    assert "outlive" not in " ".join(scenario_3.warnings)
    survival = {f"survival_{group}": 0.96 for group in ("calf", "yearling", "juvenile", "adult")}
    problem = changed(coda(3), sampler=SHORT, priors=survival | {"survival_old": 0.96})
    fit = fit_problem(problem, tmp_path, jobs=1, progress=False)
    assert f"about {0.96**31:.0%} of newborns would outlive max_age (30)" in " ".join(fit.warnings)


def test_the_command_says_when_a_fit_has_not_converged(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    line = ["assess", str(copy_of_coda(tmp_path, 4)), "--no-report"]
    assert app(line, standalone_mode=False) == 1  # its exit status
    printed = capsys.readouterr()
    assert "NOT CONVERGED" in printed.out and "has NOT converged" in printed.err
    assert "growth_rate is no evidence of a trend" in printed.err
    assert not read_assessment("results/coda-assessment-4").converged


def test_the_report_stands_alone_and_keeps_names_as_text(tmp_path):
    names = ["<b>$\\north$", "south"]
    problem = changed(two_stocks(), sampler=SHORT, model={"subpopulations": names})
    fixed = {f"survival_{group}": 0.93 for group in ("calf", "yearling", "juvenile", "old")}
    fixed |= {f"vulnerability_{group}": 1 for group in ("yearling", "juvenile", "old")}
    fixed |= {"dispersal": 0.02, "observer_size": 5, "bycatch_rate": 0.04, "density_shape": 1}
    problem = changed(problem, priors=fixed | {"initial_females": 4000, "maturity_width": 1})
    fit_problem(problem, tmp_path, jobs=1, report=write_report, progress=False)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "NOT CONVERGED" in page and "What the data did not inform" in page
    assert "<b>" not in page and "capacity_females[&lt;b&gt;$\\north$]" in page
    addresses = re.findall(r'(?:src|href)="(.{5})', page)
    assert addresses == ["data:"] * 11  # ten figures and the icon
    assert len(list((tmp_path / "figures").glob("*.svg"))) == 10


@pytest.mark.parametrize(
    ("value", "text"),
    [(180075.4, "180,075"), (0.99996, "1.00"), (-0.0123456, "-0.0123"), (0, "0"), (np.nan, "–")],
)
def test_numbers_are_shown_to_three_digits(value, text):
    assert number(value) == text


@pytest.mark.parametrize("version", [1, 2])
def test_results_of_each_format_stay_readable(version, tmp_path):
    shutil.copytree(Path(__file__).parent / f"format-{version}", tmp_path / "old")
    old = read_assessment(tmp_path / "old")
    assert json.loads((old.folder / "manifest.json").read_text())["format_version"] == version
    manifest = old.manifest | {"converged": True}  # that of format 1 is too short to have
    (old.folder / "manifest.json").write_text(json.dumps(manifest))
    draws = load_conditioning("old", tmp_path)
    stored = old.posterior["final_abundance"].to_numpy()[draws.rows]
    assert draws.numbers.sum(axis=(1, 2)) == pytest.approx(stored)


@pytest.mark.parametrize("scenario", [1, 2, 3, 4])
def test_a_fit_of_format_1_keeps_the_defaults_that_it_was_made_with(scenario):
    stored = coda(scenario).to_json()
    stored["settings"]["priors"] = {}
    if scenario != 3:
        del stored["settings"]["model"]["start_at_capacity"]
    problem = results.stored_problem({"format_version": 1, "assessment": stored}, Path())
    assert problem.fingerprint == coda(scenario).fingerprint
