"""One page for those who decide: a single HTML file that needs no network."""

from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

import jinja2

from optimiser.analysis.comparison import Studies, gathered
from optimiser.analysis.differences import difference_table, differing, problems_of
from optimiser.core.errors import InputError
from optimiser.core.names import bare_name
from optimiser.core.text import harmless
from optimiser.output.guard import Target, check_output, write_output
from optimiser.reporting.sections import section
from optimiser.reporting.wording import DIFFERENT_CRITERIA, DIFFERENT_PROBLEMS
from optimiser.runs.queries import Words
from optimiser.store.location import StoreLocation

MAX_CHARTED = 8
"""Further problems get their words and tables only."""


def report(
    studies: Studies,
    out: Target,
    *,
    title: str | None = None,
    note: str = "",
    policy: Words = (),
    tags: Words = (),
    store: StoreLocation = None,
) -> Path:
    """Write one offline page to `out`, and return its path. Each problem gets its own advice.

    `studies`, `policy`, `tags` and `store` select as in `compare`. `title` heads the page, and `note` stands below it.
    """
    if Path(out).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: a report is a web page; end its name in .html, and print it from a browser for a PDF")
    check_output(out)
    found = gathered(studies, policy, tags, store)
    # A result that is passed in may never have been stored, and another may bear its name.
    passed = {id(study) for study in (studies if isinstance(studies, list | tuple) else [studies])}
    problems = problems_of(found)
    groups = [
        [study for study in posed.studies if study.criterion == criterion]
        for posed in problems
        for criterion in dict.fromkeys(study.criterion for study in posed.studies)
    ]
    stored = {study.name for study in found if id(study) not in passed}
    sections = [section(group, store, stored, charted=index < MAX_CHARTED) for index, group in enumerate(groups)]
    names = list(dict.fromkeys(bare_name(study.name, study.policy) for study in found))
    notes = [DIFFERENT_PROBLEMS] * (len(problems) > 1)
    notes += [DIFFERENT_CRITERIA] * (len({study.criterion for study in found}) > 1)
    notes += [f"Only the first {MAX_CHARTED} problems have charts."] * (len(groups) > MAX_CHARTED)
    page = _template().render(
        title=title or ", ".join(names[:3]) + (f" and {len(names) - 3} more" if names[3:] else ""),
        introduction=note,
        sections=sections,
        notes=notes,
        differences=difference_table(found, differing(problems)) if len(problems) > 1 else None,
        written=datetime.now(UTC).date().isoformat(),
        version=version("maintenance-optimiser"),
    )
    write_output(out, page)
    return Path(out)


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("optimiser.reporting", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: harmless(value) if type(value) is str else value,
    )
    return environment.get_template("page.html")
