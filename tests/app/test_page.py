"""The page, worked in Chromium as a user would. One server serves all these tests."""

import subprocess
import sys
import time
import zipfile
from pathlib import Path

import openpyxl
import psutil
import pytest

import mse
from mse.app import example
from mse.app.form import MOST_BYTES
from tests.app.driving import NARROW, PATIENCE, WIDE, choose, overflowing, reach, served, upload
from tests.app.test_reading import workbook

pytestmark = pytest.mark.slow
CASES = Path(__file__).parents[1] / "cases"
RIVALS = b"Year,Block,Abundance,Estimate,CV\n2005,East,8000,7665,0.64\n2005,West,9000,9633,0.43\n"
SURVEYS = "year\testimate\tcv\n2015\t52000\t0.3\n2022\t50000\t0.2\n"


@pytest.fixture(scope="module")
def server(browser):
    with served() as running:
        yield running


@pytest.fixture
def page(browser, server):
    """The page as it opens. It must ask nothing of any other address, and raise no error."""
    address, faults, asked = server[0], [], []
    page = browser.new_page(viewport=WIDE)
    page.on("request", lambda request: asked.append(request.url))
    page.on("websocket", lambda socket: asked.append(socket.url.replace("ws:", "http:", 1)))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda line: line.type == "error" and faults.append(line.text))
    page.goto(address)
    reach(page, "rough", "full")
    yield page
    page.close()
    assert len(asked) > 5
    assert [url for url in asked if not url.startswith((address, "data:"))] == []
    assert faults == []


def limits(page):
    return [float(text.replace(",", "")) for text in page.locator(".advised b").all_inner_texts()]


def download(page, link, folder):
    with page.expect_download() as started:
        page.click(link)
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def pick(page, words):
    """Answer the question that is open with the entry that has those words."""
    entry = page.locator(".pick.open option", has_text=words).get_attribute("value")
    page.select_option(".pick.open select", entry)


def compared(page, part):
    """The rows of that part of the comparison, by label."""
    rows = page.locator(f"#{part} tr:has(td)").all()
    return {row.locator("th").inner_text(): row.locator("td").all_inner_texts() for row in rows}


def test_it_opens_on_the_example_with_the_answer_of_mse_advise(page, tmp_path):
    for name, text in example.TABLES.items():
        (tmp_path / f"{name}.csv").write_text(text)
    tables = (tmp_path / "abundance.csv", tmp_path / "bycatch.csv")
    advice = mse.advise(
        example.CHOICES["species"],
        *tables,
        objective="ospar",
        doubts=False,
        out=tmp_path / "a",
        jobs=1,
        report=False,
    )
    reach(page, "full")
    assert limits(page) == list(advice.limits["whole_animals"])
    answer = page.inner_text("#answer")
    assert "invented data" in answer
    assert "Rough" not in answer
    assert page.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 4


def test_a_changed_assumption_withdraws_the_answer_and_then_gives_a_rough_one(page):
    [before] = limits(page)
    left = page.evaluate(
        """() => {
            const box = document.getElementById("bycatch_bias");
            box.value = "4";
            box.dispatchEvent(new Event("input", {bubbles: true}));
            return document.querySelectorAll("#answer *, #brief:not(:empty)").length;
        }"""
    )
    assert left == 0
    reach(page, "rough")
    assert page.locator(".badge").count() > 0
    assert page.locator("#answer [download]").count() == 0
    assert limits(page) == [pytest.approx(before / 2, rel=0.1)]  # twice the usual allowance


def test_after_many_quick_changes_the_answer_is_that_of_the_last(page):
    for interval in ("3", "15", "4", "12"):
        page.fill("#survey_interval", interval)
        page.wait_for_timeout(350)  # long enough for work on it to start
    reach(page, "rough", "full")
    assert "Every 12 years" in page.inner_text("#answer")
    reach(page, "full")
    assert "Every 12 years" in page.inner_text("#answer")


def test_an_uploaded_workbook_is_read_and_never_paired_with_the_example(page, tmp_path):
    book = openpyxl.Workbook()
    for sheet, estimate in ((book.active, 40_000), (book.create_sheet("Revised"), 20_000)):
        for row in (["Our surveys"], [], ["Year", "Abundance", "CV"], [2023, estimate, 0.2]):
            sheet.append(row)
    book.save(tmp_path / "surveys.xlsx")
    page.set_input_files("#abundance-file", tmp_path / "surveys.xlsx")
    choose(page)
    reach(page, "faulty")
    page.get_by_label("several sheets").select_option("Revised")
    reach(page, "rough")
    assert page.locator("#abundance-read td").all_inner_texts() == ["20,000", "0.2"]
    assert page.input_value("#bycatch") == ""
    answer = page.inner_text("#answer")
    assert "20,000 (CV 0.2) in 2023" in answer
    assert "invented" not in answer


def test_rival_columns_are_settled_from_a_list(page):
    upload(page, "abundance", "rivals.csv", RIVALS)
    choose(page)
    reach(page, "faulty")
    assert limits(page) == []
    pick(page, "estimate is 'Estimate'")
    reach(page, "rough")
    assert "7,665 (CV 0.64)" in page.inner_text("#answer")
    assert len(limits(page)) == 2  # East and West

    page.click("[data-table=abundance] [data-remove]")
    page.fill("#abundance", SURVEYS)
    page.set_input_files("#bycatch-file", CASES / "24-best-and-worst-case.csv")
    page.click("#same-stock")
    reach(page, "faulty")
    page.get_by_label("The bycatch is 'Bycatch worst case'").check()
    reach(page, "rough")
    assert "About 1,225 a year" in page.inner_text("#answer")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"year,estimate,cv\n2020,many,0.2\n", "line 2, column 'estimate'"),
        (b"%PDF-1.7\n\0\1", "not a plain text file"),
        (b"PK\x03\x04 cut short", "cannot be opened"),
        (b"1" * (MOST_BYTES + 1), "larger than 5 MB"),
    ],
    ids=["cell", "pdf", "damaged", "large"],
)
def test_a_bad_file_is_refused_beside_its_input_and_loses_nothing(page, content, cause):
    page.fill("#abundance", SURVEYS)
    choose(page)
    page.fill("#survey_cv", "0.4")
    upload(page, "abundance", "mine.csv", content)
    reach(page, "faulty")
    error = page.inner_text("#abundance-error")
    assert error.startswith("mine.csv")
    assert cause in error
    assert limits(page) == []
    page.click("[data-table=abundance] [data-remove]")
    page.click("#same-stock")
    reach(page, "rough", "full")
    assert page.inner_text("#abundance-error") == ""
    assert "50,000 (CV 0.2) in 2022" in page.inner_text("#answer")
    assert "with a CV of 0.4" in page.inner_text("#answer")


def test_errors_that_only_the_model_finds_stand_beside_their_input(page):
    page.fill("#growth", "30")
    reach(page, "faulty")
    assert "at most 13.5 % a year" in page.inner_text("#growth-error")
    page.fill("#growth", "")
    page.get_by_label("My own").check()
    page.fill("#horizon", "10")
    reach(page, "rough", "full")  # an objective out of reach is an answer, and no error
    assert page.inner_text("#growth-error") == ""
    assert limits(page) == [0]
    assert "out of reach even with no bycatch" in page.inner_text("#answer")


def test_the_downloads_belong_to_the_answer_and_the_study_gives_the_same_limit(page, tmp_path):
    name = '<img src=x onerror="window.ran=1"> =1+1 $x$'
    page.select_option("#species", "common-dolphin")
    page.fill("#title", name)
    page.fill("#abundance", SURVEYS)
    upload(page, "bycatch", "<b>.csv", b"year,bycatch,<i>x</i>\n2021,900,a\n2022,950,b\n")
    page.get_by_label("The bycatch is 'bycatch'").check()
    page.get_by_label("US MMPA").check()
    page.fill("#status_low", "40")
    page.fill("#status_high", "90")
    reach(page, "full")
    assert page.locator("#answer h2").first.inner_text() == name
    assert page.locator("form b, form i").count() == 0
    assert page.evaluate("window.ran") is None

    with zipfile.ZipFile(download(page, "#study", tmp_path)) as archive:
        archive.extractall(tmp_path)
    line = [sys.executable, "-m", "mse", "run", "study.toml", "--out", "again", "--no-report"]
    subprocess.run([*line, "--jobs", "1"], cwd=tmp_path, check=True, capture_output=True)
    again = mse.read_results(tmp_path / "again").limits.set_index("procedure")["limit"]["PBR"]
    assert limits(page) == [int(again)]

    book = openpyxl.load_workbook(download(page, "#tables", tmp_path))
    sentence = f"No more than {int(again):,} dolphins"
    assert (book.active.title, book.active["A1"].value) == ("Answer", name)
    assert book.active["B2"].value.startswith(sentence)
    headings, row = book["limits"].values
    assert row[headings.index("limit")] == pytest.approx(again, rel=1e-14)  # as Excel keeps it
    report = download(page, "#report", tmp_path).read_text(encoding="utf-8")
    assert sentence in report
    assert "<img src=x" not in report
    assert "mse-app-" not in report  # the server's own folder


def test_long_work_shows_progress_and_can_be_cancelled(page, server):
    def seconds_worked():
        return sum(p.cpu_times().user for p in psutil.Process(server[1].pid).children(True))

    page.select_option("#replicates", "10000")
    reach(page, "rough")
    page.wait_for_selector("#progress[value]", timeout=PATIENCE)
    page.click("#cancel")
    deadline, idle = time.monotonic() + 20, False
    while not idle and time.monotonic() < deadline:
        before = seconds_worked()
        page.wait_for_timeout(1000)
        idle = 0 <= seconds_worked() - before < 0.03
    assert idle
    assert "Rough" in page.inner_text("#answer")
    page.get_by_role("button", name="Carry on").click()
    reach(page, "rough")
    assert page.is_visible("#progress")


def test_it_works_by_keyboard_on_a_narrow_screen(page):
    page.set_viewport_size(NARROW)
    page.keyboard.press("Tab")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")  # on the link to the inputs
    passed = []
    while "Time between surveys, slider" not in passed and len(passed) < 40:
        page.keyboard.press("Tab")
        passed.append(
            page.evaluate("document.activeElement.ariaLabel ?? document.activeElement.id")
        )
    assert {"species", "abundance", "abundance-file", "status_low", "growth"} <= set(passed)
    page.keyboard.press("ArrowRight")
    reach(page, "rough", "full")
    assert "Every 7 years" in page.inner_text("#answer")  # the example's surveys are 6 apart
    assert overflowing(page) == []


def test_a_fall_is_said_first_and_the_headline_has_one_limit(page):
    surveys = "year,estimate,cv\n2008,4000,0.1\n2013,3000,0.1\n2018,2200,0.1\n2023,1600,0.1\n"
    page.fill("#abundance", surveys)
    page.fill("#bycatch", "year,bycatch\n2022,2\n2023,2\n")
    choose(page)
    page.select_option("#procedure", "both")
    reach(page, "rough")
    page.click("#cancel")
    assert "explain" in page.locator("#answer p").first.inner_text()
    tiles = [" ".join(tile.split()) for tile in page.locator(".headline p").all_inner_texts()]
    starts = ("Limit for 2024–2028 0 ", "Recent bycatch 2 ", "Against the limit Above")
    assert [tile[: len(start)] for tile, start in zip(tiles, starts, strict=True)] == list(starts)
    assert page.inner_text("#brief") == "Roughly 0 a year"
    assert float(page.get_attribute("#status_high", "placeholder")) < 60
    page.set_viewport_size(NARROW)
    assert overflowing(page) == []


def test_the_workbook_to_fill_in_takes_counts_and_the_limit_with_no_bias(page, tmp_path):
    book = openpyxl.load_workbook(download(page, "#template", tmp_path))
    rows = {
        "Surveys": {"year": 2023, "estimate": 2700},
        "Bycatch": {"year": 2023, "bycatch a year": 30},
    }
    for name, row in rows.items():
        for cell in book[name][1]:
            cell.offset(1).value = row.get(cell.value)
    book.save(tmp_path / "stock.xlsx")
    page.set_input_files("#abundance-file", tmp_path / "stock.xlsx")
    choose(page, "harbour-seal")
    page.locator("#answer [data-leads-to=cv]").click()
    page.keyboard.type("0.1")
    page.fill("#seen", "72")
    reach(page, "rough")
    assert "Read from stock.xlsx: 1 year" in page.inner_text("#bycatch-read")
    assert "there were 3,750 seals" in page.inner_text("#answer")
    [guarded] = limits(page)
    page.select_option("#guard", "unbiased")
    reach(page, "rough")
    assert limits(page) == [pytest.approx(guarded * 3, rel=0.1)]  # biases of 2 and 1.5


def test_kept_answers_stand_side_by_side_with_the_inputs_that_differ(page):
    reach(page, "full")
    [first] = limits(page)
    page.click("#keep")
    page.fill("#bycatch_bias", "4")
    page.fill("#abundance", example.TABLES["abundance"].replace("13500", "16200"))
    assert page.locator("#kept .unkept").count() == 0
    reach(page, "full")
    [second] = limits(page)
    assert second == pytest.approx(first * 1.2 / 2, rel=0.05)
    page.locator("#kept [data-keep]").click()
    page.get_by_role("columnheader", name="Answer 2").wait_for()
    assert next(iter(compared(page, "compared").values())) == [f"{first:.0f}", f"{second:.0f}"]
    assert compared(page, "differences") == {
        "Bycatch bias": ["2 ×", "4 ×"],
        "Surveys": ["3 surveys, 2012–2024"] * 2,
        "Surveys, 2024": ["13,500 (CV 0.22)", "16,200 (CV 0.22)"],
    }
    page.set_viewport_size(NARROW)
    assert overflowing(page) == []

    page.get_by_label("Show answer 1").click()
    reach(page, "full")
    assert (limits(page), page.input_value("#bycatch_bias")) == ([first], "")
    assert page.inner_text("#keep") == "Kept, as answer 1"
    page.get_by_label("Remove answer 2").click()
    page.locator("#differences").wait_for(state="detached")


def test_a_reload_or_back_loses_no_input_upload_pick_or_answer(page):
    reach(page, "full")
    page.click("#keep")
    upload(page, "abundance", "rivals.csv", RIVALS)
    pick(page, "estimate is 'Estimate'")
    choose(page, "common-dolphin", "mmpa")
    page.fill("#title", "Ours")
    page.reload()  # before the server has heard of the last change
    reach(page, "rough")
    page.reload()  # in mid-computation
    reach(page, "full")
    page.locator("#differences").wait_for()
    parts = ("#kept", "#answer", "#abundance-read", "[data-table=abundance] .file")
    before = [page.inner_text(part) for part in parts]
    assert "7,665 (CV 0.64)" in before[1]
    assert compared(page, "differences")["Name of the stock"] == [example.TITLE, "Ours"]
    assert compared(page, "differences")["Species"] == ["Harbour porpoise", "Common dolphin"]

    page.goto("about:blank")
    page.go_back()
    reach(page, "rough", "full")
    assert page.get_attribute("body", "data-state") == "full"  # it was not worked out again
    page.locator("#differences").wait_for()
    assert [page.inner_text(part) for part in parts] == before
    assert page.get_by_label("US MMPA").is_checked()

    page.once("dialog", lambda dialog: dialog.accept())
    page.click("#again")
    reach(page, "full")
    assert "invented data" in page.inner_text("#answer")


def test_the_examples_species_and_objective_are_not_lent_to_a_users_data(page):
    upload(page, "abundance", "ours.csv", SURVEYS.encode())
    reach(page, "faulty")
    assert page.input_value("#species") == ""
    assert page.locator("[name=objective]:checked").count() == 0
    assert "Choose the species" in page.inner_text("#species-error")
    assert "no default" in page.inner_text("#objective-error")

    page.once("dialog", lambda dialog: dialog.accept())
    page.click("#again")
    page.select_option("#species", "grey-seal")  # the user's own choice, so it stays
    page.fill("#abundance", SURVEYS)
    reach(page, "faulty")
    assert (page.input_value("#species"), page.inner_text("#species-error")) == ("grey-seal", "")
    assert "no default" in page.inner_text("#objective-error")


BOTH_SHEETS = workbook(
    Surveys=[["year", "estimate", "cv"], [2023, 30_000, 0.2]],
    Bycatch=[["year", "bycatch"], [2023, 777]],
)


def answer_of(page):
    reach(page, "rough", "full")
    return " ".join(page.inner_text("#answer").split())


def give_a_stock(page):
    page.fill("#abundance", SURVEYS)
    page.fill("#bycatch", "year,bycatch\n2022,11\n")
    choose(page, "grey-seal")
    page.click("#about-surveys summary")
    page.fill("#seen", "50")
    assert "About 11 were" in answer_of(page)


@pytest.mark.parametrize("how", ["upload", "paste", "type"])
def test_new_surveys_do_not_meet_an_earlier_stocks_inputs_unasked(page, how):
    give_a_stock(page)
    if how == "upload":
        upload(page, "abundance", "other.xlsx", BOTH_SHEETS)
    elif how == "paste":
        page.fill("#abundance", "year,estimate,cv\n2023,30000,0.2")
    else:
        page.press("#abundance", "Control+a")
        page.keyboard.type("year,estimate,cv\n2023,30000,0.2")
    reach(page, "faulty")
    page.reload()  # which must not answer the question
    reach(page, "faulty")
    assert "Species; Bycatch; Share of the stock seen" in page.inner_text("#earlier-error")
    page.click("#another-stock")
    reach(page, "faulty")
    choose(page)
    answer = answer_of(page)
    assert "found 30,000 porpoises" in answer
    assert ("About 777 were" if how == "upload" else "No figures were given") in answer


def test_the_same_stock_keeps_its_inputs_and_a_mended_figure_asks_nothing(page):
    give_a_stock(page)
    page.press("#abundance", "Control+End")
    page.keyboard.type("2024\t51000\t0.2")
    page.keyboard.press("Backspace")
    page.keyboard.type("3")
    assert "102,000 (CV 0.3) in 2024" in answer_of(page)
    upload(page, "abundance", "revised.xlsx", BOTH_SHEETS)
    page.click("#same-stock")
    reach(page, "faulty")
    assert "holds bycatch too" in page.inner_text("#abundance-read")
    pick(page, "Surveys")
    answer = answer_of(page)
    assert "there were 60,000 seals" in answer and "About 11 were" in answer


def test_what_was_set_for_the_example_is_not_lent_to_a_users_surveys(page):
    page.fill("#bycatch", example.TABLES["bycatch"].replace("194", "195"))
    page.fill("#growth", "5")
    page.fill("#abundance", SURVEYS)
    choose(page)
    reach(page, "faulty")
    assert page.inner_text("#earlier-error").endswith("before: Growth when rare.")
    page.click("#another-stock")
    answer = answer_of(page)
    assert "No figures were given" in answer and "growth when rare 4 %" in answer


def test_a_name_of_another_animal_than_the_species_is_asked_about(page):
    page.select_option("#species", "grey-seal")
    page.fill("#title", "Gulf of Maine harbour porpoise")
    reach(page, "faulty")
    assert "says harbour porpoise, but the species chosen is grey seal" in page.inner_text(
        "#answer"
    )
    page.fill("#title", "Baltic ringed seal")
    page.check("#stand_in")
    assert "seals a year" in answer_of(page)
    page.select_option("#species", "minke-whale")  # of which nothing has been said
    reach(page, "faulty")


def test_the_comparison_names_the_rule_that_set_a_falling_stocks_limit(page):
    page.fill("#abundance", "year,estimate,cv\n2012,30000,0.1\n2024,15000,0.1\n")
    page.fill("#bycatch", "year,bycatch\n2020,1800\n")
    choose(page, objective="own")
    for box, value in {"#target": "50", "#horizon": "15"}.items():
        page.fill(box, value)
    for end in ("#status_low", "#status_high"):
        page.fill(end, "45")
    reach(page, "full")
    page.click("#keep")
    page.select_option("#procedure", "cla")
    reach(page, "full")
    page.locator("#kept .unkept").first.wait_for()
    rows = compared(page, "compared")
    assert rows["Set by"] == ["PBR", "PBR"]
    assert rows["Limit, in animals a year"] == [page.inner_text(".advised b")] * 2
    assert rows["CLA limit, not advised"][1] not in rows["Limit, in animals a year"]
    assert page.inner_text("#kept").count("CLA") == 1


def test_a_workbook_under_bycatch_gives_its_surveys_too(page):
    upload(page, "bycatch", "stock.xlsx", BOTH_SHEETS)
    choose(page)
    answer = answer_of(page)
    assert "found 30,000 porpoises" in answer and "About 777 were" in answer
    page.fill("#growth", "5")
    upload(page, "bycatch", "next.xlsx", BOTH_SHEETS)
    reach(page, "faulty")
    assert page.is_visible("#another-stock")
