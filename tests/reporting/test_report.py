import base64
import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from analysis_problems import PUMP, TANK, Bowl, Contract, NoisyRefill, NoisyTwin, Outright, Refill, age_cost

import optimiser
from optimiser.reporting.charts.landscape import Landscape

MARKUP = "<script>alert(1)</script>\"'&{{7*7}} $x^$ 泵"
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


def words_of(path="page.html"):
    body = Path(path).read_text(encoding="utf-8").partition("<body>")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def pictures_of(path="page.html"):
    """The words in each chart, which must be well-formed."""
    images = re.findall(r'src="data:image/svg\+xml;base64,([^"]*)"', Path(path).read_text(encoding="utf-8"))
    return [" ".join(" ".join(ElementTree.fromstring(base64.b64decode(i)).itertext()).split()) for i in images]


def test_the_page_says_what_to_do_and_why(cli):
    optimiser.run(PUMP, name="pump", policy=["age", "block", "run-to-failure"])
    assert cli("report pump --out page.html --note 'Times are in hours.' --json").json == {
        "report": "page.html",
        "diagnostics": [],
    }
    words = words_of()
    for expected in (
        "Times are in hours.",
        "Replace the unit at age 493, or sooner if it fails.",
        "The next best, block, costs 5.24% more.",
        "436 to 558",
        "lifetime.scale 1000",
        f"numpy {np.__version__}",
    ):
        assert expected in words
    ranking, breakdown, curves, progress = pictures_of()
    assert ("0.003644" in ranking, "corrective" in breakdown) == (True, True)
    assert ("best: s = 493" in curves, "points tried" in progress) == (True, True)


def test_curves_and_contours_are_the_true_cost(loadable):
    (curve,) = Landscape(optimiser.solve(PUMP)[0]).curves()
    assert curve.costs == pytest.approx([age_cost(s) for s in curve.values])
    assert curve.values[0] < 436 < 558 < curve.values[-1]
    loadable(Bowl)
    landscape = Landscape(optimiser.solve(TANK, policy=Bowl)[0])
    surface = landscape.surface(landscape.curves())
    assert (surface.across.name, surface.up.name) == ("x", "y")
    assert surface.costs == pytest.approx(10 + (surface.x - 3) ** 2 + (surface.y[:, None] - 6) ** 2 / 2)


def test_never_is_marked_and_a_pinned_value_is_not_called_best():
    optimiser.run(PUMP, name="never", overrides={"lifetime.shape": 1})
    optimiser.run(PUMP, name="pinned", overrides={"space.s": 900})
    optimiser.report(None, "page.html")
    pictures = " ".join(pictures_of())
    assert ("best: s = inf" in pictures, "fixed: s = 900" in pictures) == (True, True)
    assert "different problems" in words_of()
    assert words_of().count("Recommendation: age") == 2


def test_simulated_rivals_within_the_noise_are_not_told_apart(loadable):
    studies = optimiser.run({**TANK, "search": {"precision": 0.003}}, policy=[NoisyRefill, NoisyTwin, Contract])
    loadable({"noisy-refill": NoisyRefill, "noisy-twin": NoisyTwin}[studies[0].policy])
    optimiser.report("study", "page.html")
    words = words_of()
    assert f"{studies[1].policy} costs as little, as far as simulation can tell" in words
    assert f"{optimiser.rounded(studies[0].cost - 1.96 * studies[0].stderr)} to" in words
    assert "could not be worked out" not in words
    assert "cycles a point" in pictures_of()[-1]


def test_criteria_get_a_recommendation_each():
    optimiser.report(optimiser.solve(TANK, policy=[Contract, Outright]), "page.html")
    assert re.findall(r"Recommendation: (\S+)", words_of()) == ["contract", "outright"]
    assert "different kinds" in words_of()


@pytest.mark.parametrize("policy", [Bowl, NoisyRefill])
def test_without_its_plug_in_a_study_is_drawn_from_its_history(policy, warned):
    (study,) = optimiser.run({**TANK, "search": {"precision": 0.01}}, policy=policy)
    optimiser.report(study.name, "page.html")
    assert f"policy '{study.policy}' is not installed" in words_of()
    assert "stored history" in words_of()
    assert any("best: " in picture for picture in pictures_of())
    assert "only what was stored" in warned()[-1]


def test_a_policy_that_has_changed_is_not_drawn_as_the_stored_one(loadable, monkeypatch):
    optimiser.run(TANK, policy=Refill)
    loadable(Refill)
    monkeypatch.setattr(Refill, "cycle", lambda self, s: optimiser.Cycle(cost=9 + s * s, length=s))
    optimiser.report("study", "page.html")
    assert "no longer gives the stored cost" in words_of()


def test_doubts_reach_the_page(records):
    optimiser.run({**records, "space": {"s": {"low": 10, "high": 100}}}, name="edge", draws=20)
    Path("failures.csv").unlink()
    optimiser.report("edge", "page.html")
    for expected in ("Caution: the best s is on the edge", "95% interval from the fit", "failures.csv", "at-bound"):
        assert expected in words_of()


@pytest.mark.parametrize("options", ["pmup", "pump --out optimiser.db", "pump --out a.pdf", "pump --out no/a.html"])
def test_bad_input_writes_nothing(cli, options):
    optimiser.run(PUMP, name="pump")
    assert cli(f"report {options}").status == 2
    assert [study.name for study in optimiser.list_studies()] == ["pump"]
    assert not list(Path().glob("*.html"))


PROBE = """<iframe src="page.html" width="400"></iframe><script>onload = () => {
    const page = frames[0].document, root = page.documentElement;
    document.body.textContent = JSON.stringify({
        heading: page.querySelector("h1").textContent,
        scripts: page.scripts.length,
        images: [...page.images].map(image => image.naturalWidth > 0),
        fetched: frames[0].performance.getEntriesByType("resource").length,
        overflow: root.scrollWidth - root.clientWidth,
    });
}</script>"""


def chromium(folder, *options):
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]
    offline = ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]
    as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    line = [CHROMIUM, "--headless", "--disable-gpu", f"--user-data-dir={folder / 'profile'}", *quiet, *offline]
    return subprocess.run([*line, *as_root, *options], capture_output=True, check=True, timeout=300).stdout.decode()


def probed(folder):
    (folder / "probe.html").write_text(PROBE)
    shown = chromium(folder, "--allow-file-access-from-files", "--dump-dom", (folder / "probe.html").as_uri())
    return json.loads(html.unescape(re.search("<body>(.*)</body>", shown)[1]))


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_a_plans_page_works_offline_in_a_browser(tmp_path):
    assets = {"asset": [MARKUP, "b", "c"], "age": [900, 800, 10], "site": [MARKUP] * 3}
    optimiser.report(optimiser.plan(PUMP, assets, period=100, most=1), "page.html", title=MARKUP)
    assert probed(tmp_path) == {"heading": MARKUP, "scripts": 0, "images": [True], "fetched": 0, "overflow": 0}
    assert all(part in words_of() for part in (f"2 overdue for replacement: {MARKUP}, b", "and puts off b"))


@pytest.mark.parametrize(
    ("name", "policy", "said", "drawn"),
    [
        ("seal", None, "€1,358 a year less than today", "share failed"),
        ("relief-valve", None, "binds, and costs", "PFDavg, at most"),
        ("pipe", "optimal-inspection", "8.69 8 replace now", "reading from (mm)"),
    ],
)
def test_the_page_speaks_in_the_engineers_terms(name, policy, said, drawn):
    optimiser.run(Path(__file__).parents[2] / "studies" / f"{name}.toml", policy=policy)
    optimiser.report(name, "page.html")
    assert said in words_of().partition("Appendix")[0]
    assert any(drawn in picture for picture in pictures_of())
    assert "100% of the time" not in words_of()


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_the_page_works_offline_in_a_browser_and_prints(tmp_path, loadable):
    loadable(Bowl)
    optimiser.run(TANK, policy=Bowl, name=MARKUP, tags=[MARKUP, "\x1b"])
    optimiser.run(TANK, policy=Bowl, name=f"_{MARKUP}", overrides={"space.x": 4})
    optimiser.report(None, "page.html", title=MARKUP, note=MARKUP)
    assert f"_{MARKUP}" in pictures_of()[0]
    assert probed(tmp_path) == {"heading": MARKUP, "scripts": 0, "images": [True] * 4, "fetched": 0, "overflow": 0}
    chromium(tmp_path, f"--print-to-pdf={tmp_path / 'page.pdf'}", (tmp_path / "page.html").as_uri())
    assert 2 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "page.pdf").read_bytes())) <= 4
