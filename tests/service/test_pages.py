"""The three journeys in Chromium, with axe's checks on each page, wide and narrow."""

import re
import shutil
import tomllib
from pathlib import Path

import openpyxl
import pytest
from service.servers import BEST_AGE, LIVES, PUMP, TOKEN

import optimiser
from optimiser.service.pages import example_plant

playwright = pytest.importorskip("playwright.sync_api")
Axe = pytest.importorskip("axe_playwright_python.sync_playwright").Axe
expect = playwright.expect
expect.set_options(timeout=30_000)
WIDE, NARROW = {"width": 1200, "height": 800}, {"width": 360, "height": 700}


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium)


@pytest.fixture
def page(browser, server):
    """Signed in. Nothing may be asked of another host, and no script may fail or be blocked."""
    context, faults = browser.new_context(viewport=WIDE, base_url=server.url), []
    page = context.new_page()
    page.set_default_timeout(30_000)
    page.on("request", lambda request: request.url.startswith((server.url, "data:")) or faults.append(request.url))
    page.on("pageerror", faults.append)
    page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
    page.goto(server.printed)
    yield page
    context.close()
    assert not faults


def assert_usable(page):
    page.set_viewport_size(NARROW)
    assert page.evaluate("document.documentElement.scrollWidth") <= NARROW["width"], page.url
    found = Axe().run(page).response["violations"]
    assert [(each["id"], each["nodes"][0]["html"]) for each in found] == [], page.url
    page.set_viewport_size(WIDE)


def press(page, name):
    """By the keyboard alone."""
    page.get_by_role("button", name=name).or_(page.get_by_role("link", name=name)).first.press("Enter")


def downloaded(page, name):
    with page.expect_download() as pending:
        press(page, name)
    pending.value.save_as(pending.value.suggested_filename)
    return Path(pending.value.suggested_filename)


def test_an_export_is_corrected_reviewed_and_traced_to_its_orders(page, server):
    # The assets' heading says nothing, and one kind of order and one part go by the plant's own words.
    export = example_plant.example_export().replace(b",Equipment,", b",Spalte,").replace(b"Breakdown", b"ZX7")
    Path("plant.csv").write_bytes(export.replace(b"belt", b"<u>zorp"))
    assert_usable(page)
    press(page, "Review a plant")
    page.get_by_label("Drop the export here").set_input_files("plant.csv")
    page.get_by_label("Date of the export").fill("2025-12-31")
    page.get_by_label("Price of an hour").fill("400")
    assert_usable(page)
    press(page, "Read the export")

    expect(page.get_by_role("alert")).to_contain_text("asset")
    expect(page.get_by_role("alert")).not_to_contain_text("--")
    page.get_by_label("Asset", exact=True).select_option("Spalte")
    page.get_by_label("Alike assets").select_option("Class")
    press(page, "Apply the corrections")
    page.get_by_label("Meaning of ZX7").select_option("A failure")
    press(page, "Apply the corrections")
    page.locator("[name^='part.'][value*=zorp]").fill("belt")
    assert_usable(page)
    press(page, "Apply the corrections")
    expect(page.locator("[name^='part.'][value=belt]")).to_be_visible()
    expect(page.locator(".figures")).to_contain_text(f"{export.count(b'ZX7')}failures")

    press(page, "See the review")
    expect(page.locator(".recommendation")).to_contain_text("4 changes")
    assert_usable(page)
    assert len(openpyxl.load_workbook(downloaded(page, "Workbook")).sheetnames) >= 4
    again = optimiser.review(downloaded(page, "Review file"))
    changes = {(item.group, item.part): item.verdict for item in again.items if item.verdict != "keep"}
    worn = dict.fromkeys([("Pumps", "seal"), ("Fans", "belt"), ("Fans", "bearing")], "replace")
    assert changes == {**worn, ("Pumps", "coupling"): "run-to-failure"}
    stored = {name for name in server.studies() if name.startswith("plant")}
    assert stored == {f"plant/{item.group}/{item.part}" for item in again.items if item.study}

    press(page, "Every item")
    expect(page.get_by_role("row")).to_have_count(len(again.items) + 1)
    assert_usable(page)
    press(page, "belt (Fans)")
    expect(page.get_by_role("cell", name="replace broken <u>zorp").first).to_be_visible()
    assert_usable(page)


def test_a_question_is_asked_corrected_answered_and_planned(page):
    press(page, "Ask a question")
    expect(page.get_by_role("link", name="wayward")).to_be_visible()
    assert_usable(page)
    press(page, "At what age should I replace it?")
    for label, text in {"Shape": "-2", "Scale": "1.000", "Preventive": "1", "Corrective": "5"}.items():
        page.get_by_label(label).first.fill(text)
    page.get_by_label("Name").fill("asked")
    page.keyboard.press("Enter")
    expect(page.get_by_label("Shape").first).to_have_accessible_description(re.compile("greater than 0.*wears out"))
    expect(page.get_by_label("Scale").first).to_have_accessible_description(re.compile("could mean 1 or 1000"))
    assert_usable(page)
    page.get_by_label("Shape").first.fill("2.5")
    page.get_by_label("Scale").first.fill("1000")
    press(page, "Find the answer")

    expect(page.get_by_alt_text("The cost against each setting")).to_be_visible()
    expect(page.locator(".advice")).to_contain_text("age 493")
    assert_usable(page)
    assert optimiser.solve(downloaded(page, "study file"))[0].params["s"] == pytest.approx(BEST_AGE)
    page.get_by_text("Make a plan").press("Enter")
    page.get_by_label("Age of one unit").fill("400")
    page.get_by_label("Length of a period").fill("100")
    press(page, "Make the plan")
    expect(page.get_by_role("link", name="Work list")).to_be_visible()
    expect(page.locator(".advice")).to_contain_text("93")
    assert_usable(page)


def test_a_question_is_fitted_to_records_and_a_failure_leads_back_to_its_field(page):
    page.goto("/ask/age?example=1")
    page.get_by_label("Where from").select_option("Fit them to my records")
    page.get_by_label("Records").set_input_files({"name": "odd.csv", "mimeType": "text/csv", "buffer": b"hours\n-5\n"})
    press(page, "Find the answer")
    press(page, "Change the inputs")
    expect(page.get_by_label("Records: odd.csv").first).to_have_attribute("aria-invalid", "true")
    page.get_by_label("Records").set_input_files({"name": "lives.csv", "mimeType": "text/csv", "buffer": LIVES})
    press(page, "Find the answer")
    expect(page.get_by_alt_text("The records, and the model")).to_be_visible()


def test_a_study_is_found_changed_and_compared(page, server):
    source = {**PUMP, "constraints": {"failure_rate": {"max": 1}}}
    server.result("run", source=source, policy="age", name="browsed")
    press(page, "Studies")
    page.get_by_role("link", name="browsed").press("Enter")
    press(page, "Change an input")
    page.get_by_label("Corrective").first.fill("9")
    press(page, "Find the answer")
    expect(page.get_by_role("heading", name="browsed-2")).to_be_visible()
    assert tomllib.loads(downloaded(page, "study file").read_text())["constraints"] == source["constraints"]

    page.goto("/studies?find=browsed")
    for box in page.get_by_role("checkbox").all():
        box.press("Space")
    assert_usable(page)
    press(page, "Compare the ticked")
    expect(page.get_by_role("link", name="Download this report")).to_be_visible()
    expect(page.get_by_role("row", name="costs.corrective 5 9").first).to_be_visible()
    assert_usable(page)
    page.goto("/jobs")
    assert_usable(page)


def test_the_api_s_page_needs_no_other_host_and_a_stranger_is_asked_for_the_token(page):
    page.goto("/api/docs")
    expect(page.get_by_text("/api/jobs/review")).to_be_visible()
    page.context.clear_cookies()
    page.goto("/studies")
    assert_usable(page)
    page.get_by_label("Token").fill(TOKEN)
    page.keyboard.press("Enter")
    expect(page.get_by_role("navigation")).to_be_visible()
