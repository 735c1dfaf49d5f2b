"""The manual's examples do what it says."""

import math
import re
import runpy
import shutil
import tomllib
from pathlib import Path

import pytest

import optimiser

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")), *sorted(ROOT.glob("plugins/*/README.md"))]


def blocks_of(page):
    """Each block of code with its language, and the last file that the text before it names."""
    text = (ROOT / page).read_text(encoding="utf-8")
    for prose, language, code in re.findall(r"(.*?)^```(\w+)\n(.*?)^```\n", text, re.MULTILINE | re.DOTALL):
        yield [None, *re.findall(r"`([\w./-]+\.(?:csv|toml|py))`", prose)][-1], language, code


def assert_session(shell, code):
    for line, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", code, re.MULTILINE):
        pattern = ".*".join(re.escape(part.strip()) for part in shown.split("..."))
        assert re.search(pattern, reply := shell(line), re.DOTALL), f"{line}\n{reply}"


@pytest.mark.parametrize(
    ("page", "folder"),
    [("README.md", "studies"), *((f"docs/{name}.md", ".") for name in ("jobs", "work-orders", "review", "decisions"))],
)
def test_the_jobs_show_their_real_files_and_answers(shell, page, folder):
    shutil.copytree(ROOT / "studies", folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.db*", "my-rule"))
    for name, language, code in blocks_of(page):
        if language == "console":
            assert_session(shell, code)
        elif language in ("csv", "toml"):
            assert set(code.splitlines()) <= set(Path(name).read_text(encoding="utf-8").splitlines())


def test_the_tutorial_does_what_it_says(shell):
    (name, _, code), *_ = blocks = list(blocks_of("docs/tutorial.md"))
    assert (name, len(code.splitlines()) <= 25) == ("kth_failure.py", True)
    for name, language, code in blocks:
        if language == "console":
            assert_session(shell, code)
        else:
            with Path(name).open("a", encoding="utf-8") as file:
                file.write(code)
    counted, timed = (ranked.study for ranked in optimiser.compare("pump").ranking)
    assert counted.cost == pytest.approx(9.5 * math.gamma(5) / (100 * math.gamma(5.5)), abs=5 * counted.stderr)
    assert 0.02 < 1 - counted.cost / timed.cost < 0.03


def test_the_python_page_runs(capsys):
    exec(
        "".join(code for _, language, code in blocks_of("docs/python.md") if language == "python"), {"__name__": "page"}
    )
    scipys, own = re.findall(r"\{'s': (\d+\.\d\d)", capsys.readouterr().out)[-2:]
    assert scipys == own


def test_the_policy_that_seldom_renews_has_no_bias_from_its_start():
    (code,) = (code for _, _, code in blocks_of("docs/plugins.md") if "class Opportunistic" in code)
    exec(code, names := {"__name__": "page"})
    problem = {"lifetime": {"law": "weibull", "shape": 3, "scale": 100}}
    # With no opportunities each part is a renewal process, and with all of them the four are one in series.
    for s, cost in (math.inf, 4 * 11 / 100), (0, 14 * 4 ** (1 / 3) / 100):
        found = optimiser.evaluate(problem, {"s": s}, policy=names["Opportunistic"], cycles=10_000)
        assert found.cost == pytest.approx(cost / math.gamma(4 / 3), abs=4 * found.stderr)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def test_the_reference_of_commands_is_current():
    reference = runpy.run_path(str(ROOT / "docs/commands.py"))
    assert reference["PAGE"].read_text(encoding="utf-8") == reference["page"](), "run: make reference"


def test_the_readme_counts_the_built_in_policies():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    count = len(project["entry-points"]["optimiser.policies"])
    assert f"the {count} policies" in (ROOT / "README.md").read_text(encoding="utf-8")
