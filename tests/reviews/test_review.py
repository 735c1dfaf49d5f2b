"""`review` on the synthetic plant, whose truth is known, and on small exports that can be counted by hand."""

import csv
import json
import math
import re
import runpy
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from click.testing import CliRunner
from scipy import integrate

import optimiser
from optimiser.cli import main
from optimiser.problems.studyfile import source_of

STUDIES = Path(__file__).parents[2] / "studies"
TRUTH = runpy.run_path(str(STUDIES / "make_plant.py"))["ITEMS"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plant")
    for name in "plant.toml", "plant-orders.csv", "plant-register.csv":
        shutil.copy(STUDIES / name, folder)
    return folder


@pytest.fixture(scope="module")
def plant(folder):
    files = {"out": "page.html", "workbook": "book.xlsx", "account": "account.csv", "save": "saved.toml"}
    outputs = {key: folder / name for key, name in files.items()}
    return optimiser.review(folder / "plant.toml", store=folder / "store.db", most=5, **outputs)


def true_cost(item, age):
    shape, mean, _, price, hours = TRUTH[item.group, item.part]
    scale = mean / math.gamma(1 + 1 / shape)

    def survival(time):
        return math.exp(-((time / scale) ** shape))

    planned, failed = 0.7 * price + 400 * 3, 1.04 * price + 400 * hours
    return item.assets * (failed - (failed - planned) * survival(age)) / integrate.quad(survival, 0, age)[0]


def table(*rows):
    return dict(
        zip(("asset", "date", "order type", "description", "cost", "downtime"), zip(*rows, strict=True), strict=True)
    )


def reviewed(tmp_path, *rows, **options):
    return optimiser.review(table(*rows), **{"as_of": "2024-01-01", "store": tmp_path / "store.db", **options})


def test_the_saving_that_is_claimed_is_near_the_saving_that_comes(plant):
    verdicts = {item.part: item.verdict for item in plant.items}
    assert (verdicts["seal"], verdicts["bearing"], verdicts["motor"]) == ("replace", "run-to-failure", "keep")
    saved = sum(true_cost(item, item.current_age) - true_cost(item, item.age) for item in plant.items)
    assert plant.annual_saving == pytest.approx(saved, rel=0.25)
    savings = [item.annual_saving for item in plant.items]
    assert savings == sorted(savings, reverse=True)


def test_todays_practice_and_the_leads(plant):
    items = {item.part: item for item in plant.items}
    assert items.keys() == {part for _, part in TRUTH}
    for (_, part), (_, _, planned_age, *_) in TRUTH.items():
        assert items[part].current_age == pytest.approx(planned_age, rel=0.03)
    assert (items["motor"].suggestion, items["gearbox"].suggestion) == ("on-condition", "more-records")


def test_every_order_has_one_fate_and_its_words(plant, folder):
    with (folder / "account.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert {"read": len(rows), **Counter(row["fate"] for row in rows)} == {k: n for k, n in plant.orders.items() if n}
    assert plant.orders["failed"] == sum(item.failures for item in plant.items) == sum(a.failures for a in plant.assets)
    renewals = [row for row in rows if row["fate"] in ("failed", "preventive")]
    assert not any(re.match("inspect|check|adjust|clean|labour|finish", row["Short text"].lower()) for row in renewals)
    assert {row["part"] for row in renewals if "beraing" in row["words"]} == {"bearing"}


def test_the_saved_file_gives_the_same_review(plant, folder):
    again = optimiser.review(folder / "saved.toml", store=folder / "store.db", against="plant")
    assert again.orders == plant.orders
    assert [(item.part, item.age) for item in again.items] == [(item.part, item.age) for item in plant.items]
    assert [item.earlier.annual_saving for item in again.items] == [item.annual_saving for item in plant.items]
    with pytest.raises(optimiser.InputError, match="would be lost"):
        optimiser.review(folder / "plant.toml", store=folder / "store.db", save=folder / "saved.toml")


def test_a_stored_item_is_what_the_age_policy_gives_under_its_posterior(plant, folder):
    item = next(item for item in plant.items if item.part == "seal")
    study = optimiser.show(item.study, store=folder / "store.db")
    (solved,) = optimiser.solve(source_of(study))
    assert solved.params["s"] == pytest.approx(item.age, rel=2e-3)
    assert item.assets * solved.cost == pytest.approx(item.annual_cost, rel=1e-5)
    assert item.assets * solved.current.cost == pytest.approx(item.current_annual_cost, rel=1e-5)
    assert study.measures == pytest.approx(solved.measures, rel=1e-2)
    assert "The records behind it" in optimiser.report_html(item.study, store=folder / "store.db")


def test_the_work_list_keeps_to_the_limit_and_takes_ages_from_the_orders(plant, folder):
    plan = optimiser.plan(folder / "plant.toml", most=5)
    assert [period.scheduled <= 5 for period in plan.periods] == [True] * 12
    seal = next(item for item in plant.items if item.part == "seal")
    latest = seal.orders[0]
    age = (np.datetime64("2025-12-31") - np.datetime64(latest.date)).astype(int) / 365.25
    due = next(each.due for each in plan.assets if each.asset == f"{latest.asset} / seal")
    assert due == pytest.approx(seal.age - age, abs=0.02)
    book = openpyxl.load_workbook(folder / "book.xlsx")
    assert book.sheetnames == ["items", "assets", "work list", "account"]
    months = Counter(row[2] for row in book["work list"].iter_rows(min_row=2, values_only=True) if row[2])
    assert months == {period.period: period.scheduled for period in plan.periods if period.scheduled}
    with pytest.raises(optimiser.InputError, match="leave out --age"):
        optimiser.plan(folder / "plant.toml", age=1)


def test_the_page_has_no_syntax_before_its_end(plant, folder):
    page = (folder / "page.html").read_text(encoding="utf-8")
    body = re.sub("<[^>]*>", "", page.partition("<main>")[2].partition("What was left out")[0])
    assert "Replace it at" in body
    assert not re.search(r"--\w|\w_\w| = |\binf\b|\bNone\b", body)
    assert page == optimiser.report_html(plant)


def test_costs_follow_ups_and_upkeep_by_hand(tmp_path):
    result = reviewed(
        tmp_path,
        ("P1", "2020-01-10", "CM", "seal failed", 1000, 10),
        ("P1", "2020-01-12", "CM", "labour for seal job", 200, 0),
        ("P1", "2020-06-01", "CM", "tighten seal bolts", 50, 0),
        ("P1", "2021-01-10", "CM", "replace seal", 0, 20),
        ("P1", "2022-01-10", "CM", "seal u/s", 1800, 30),
        ("P1", "2020-03-01", "CM", "belt snapped", 400, 4),
        ("P1", "2021-03-01", "PM", "replace belt", 200, 2),
        ("P1", "2023-12-01", "PM", "monthly inspection", 10, 0),
        ("P1", "2023-12-02", "ZZ", "replace seal", 10, 0),
        downtime=100,
    )
    seal = next(item for item in result.items if item.part == "seal")
    assert (seal.failures, seal.planned, seal.current_age) == (3, 0, math.inf)
    assert seal.evidence.failure_cost == (1200 + 1800) / 2 + 100 * 20
    assert seal.evidence.planned_cost == 1500 * 200 / 400 + 100 * 2
    assert "50%" in " ".join(seal.notes)
    assert [result.orders[fate] for fate in ("merged", "other_work", "unassigned")] == [1, 2, 1]
    assert (result.assets[0].cost, result.assets[0].downtime) == (3670 + 100 * 66, 66)


def test_a_worsening_asset_and_an_undecided_item(tmp_path):
    def failures(asset, days):
        return [(asset, str(np.datetime64("2014-01-01") + int(day)), "CM", "hose burst", 100, 0) for day in days]

    even = np.linspace(0, 1, 30)
    result = reviewed(tmp_path, *failures("A", 3640 * even**0.35), *failures("B", 3640 * even))
    assert {asset.asset: asset.trend for asset in result.assets} == {"A": "worsening", "B": "steady"}
    (item,) = result.items
    assert (item.verdict, item.decided, item.annual_saving, item.study) == ("keep", False, 0, None)
    assert "planned replacement would cost" in item.reason
    (told,) = reviewed(tmp_path, *failures("B", 3640 * even + even % 0.02 * 999), planned_share=0.2).items
    assert (told.verdict, told.evidence.planned_cost) == ("replace", 20)


def test_left_and_right_parts_get_no_verdict_until_they_are_told_apart(tmp_path):
    rows = [("E1", f"{2016 + n}-0{1 + n % 2}-01", "CM", f"replace {'LR'[n % 2]}H brake", 900, 0) for n in range(8)]
    assert "a left and a right" in reviewed(tmp_path, *rows).items[0].reason
    apart = reviewed(tmp_path, *rows, parts={"left brake": ["lh brake"], "right brake": ["rh brake"]})
    assert sorted((item.part, item.failures) for item in apart.items) == [("left brake", 4), ("right brake", 4)]


@pytest.mark.parametrize("parts", [1, 2])
def test_two_parts_that_wear_out_are_not_taken_for_one(tmp_path, parts):
    rng, rows = np.random.default_rng(0), []
    for asset in range(10):
        for side in "LR"[:parts]:
            for day in (500 * rng.weibull(3.5, 8)).cumsum():
                text = f"replace {side if parts == 2 else rng.choice(list('LR'))}H brake"
                rows.append((f"E{asset}", str(np.datetime64("2012-01-01") + int(day)), "CM", text, 900, 0))
    (item,) = reviewed(tmp_path, *rows).items
    assert ("a left and a right one" in item.reason) == (parts == 2)
    assert ("taken as one" in " ".join(item.notes)) == (parts == 1)


@pytest.mark.parametrize("hides_tags", [False, True])
def test_with_no_group_a_saving_is_only_for_the_assets_that_have_the_part(plant, folder, tmp_path, hides_tags):
    text = (folder / "plant-orders.csv").read_text(encoding="utf-8")
    text = text.replace(";P-", ";1").replace(";F-", ";2").replace(";CV-", ";3") if hides_tags else text
    (tmp_path / "orders.csv").write_text(text, encoding="utf-8")
    found = optimiser.review(tmp_path / "orders.csv", as_of="2025-12-31", downtime=400, store=tmp_path / "store.db")
    seal, known = (next(item for item in each.items if item.part == "seal") for each in (found, plant))
    assert seal.assets == known.assets
    assert seal.annual_saving == pytest.approx(known.annual_saving, rel=0.15)


def test_a_brief_cheap_job_is_no_renewal_and_a_machine_is_not_its_failed_part(tmp_path):
    rows = [("P1", f"{2016 + n}-01-01", "CM", "Pump tripped, found seal failed, replaced", 1200, 6) for n in range(5)]
    rows += [("P1", f"{2016 + n}-06-01", "CM", "seal weeping", 60, 0.5) for n in range(5)]
    assert [(item.part, item.failures) for item in reviewed(tmp_path, *rows).items] == [("seal", 5)]


def test_advice_beyond_every_age_that_was_seen_says_so(plant):
    doubted = {item.part for item in plant.items if "nearly so long" in " ".join(item.notes)}
    assert "belt" in doubted
    assert "seal" not in doubted


def test_an_unknown_part_is_proposed_and_users_text_stays_text(tmp_path):
    asset = "=1+1<script>"
    rows = [(asset, f"{2016 + n}-01-01", "CM", "replace flinger <b>", 900, 0) for n in range(8)]
    result = reviewed(tmp_path, *rows, out=tmp_path / "page.html", workbook=tmp_path / "book.xlsx")
    assert [item.part for item in result.items] == ["flinger"]
    assert "<script>" not in (tmp_path / "page.html").read_text(encoding="utf-8")
    cell = openpyxl.load_workbook(tmp_path / "book.xlsx")["assets"]["A2"]
    assert (cell.value, cell.data_type) == (asset, "s")


def test_assets_that_never_had_the_part_do_not_swell_its_cost(tmp_path):
    seals = [(f"P{n}", f"{year}-06-0{n}", "CM", "seal failed", 900, 0) for n in (1, 2) for year in range(2016, 2024)]
    others = [(f"C{n}", "2023-06-01", "CM", "belt failed", 900, 0) for n in range(20)]
    result = reviewed(tmp_path, *seals, *others, since="2016-01-01")
    assert next(item.assets for item in result.items if item.part == "seal") == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"as_of": None}, "--as-of 2021-01-10"),
        ({"parts": ["rope"]}, "no order renews any of the parts"),
        ({"parts": [f"part {n}" for n in range(2001)]}, "limit is 2,000"),
        ({"parts": 3}, "parts should list names"),
        ({"group": "clas"}, "no column 'clas'"),
        ({"downtime": -1}, "downtime"),
        ({"most": 3}, "add --workbook"),
        ({"out": "page.pdf"}, "should end in .html"),
        ({"against": "last-year"}, "no review named"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_stored(tmp_path, options, message):
    with pytest.raises(optimiser.InputError, match=message):
        reviewed(tmp_path, ("P1", "2021-01-10", "CM", "seal failed", 1, 0), **options)
    assert not (tmp_path / "store.db").exists()


def test_names_in_the_store(folder, tmp_path):
    line = ["review", str(folder / "plant.toml"), "--store", str(tmp_path / "store.db"), "--json"]

    def run(*more):
        return CliRunner().invoke(main, [*line, *more])

    assert [json.loads(run().stdout)["name"] for _ in range(2)] == ["plant", "plant-2"]
    assert run("--name", "plant").exit_code == 2
    assert run("--name", "plant", "--replace", "--parts", "seal,belt").exit_code == 0
    names = [study.name for study in optimiser.list_studies("plant/*", store=tmp_path / "store.db")]
    assert sorted(names) == ["plant/Fan/belt", "plant/Pump/seal"]
