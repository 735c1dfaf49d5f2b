"""One page for those who decide: a single HTML file that needs no network."""

from collections.abc import Sequence
from pathlib import Path

from optimiser.analysis.comparison import Studies, gathered, ranked
from optimiser.analysis.differences import difference_table, differing, problems_of
from optimiser.core.messages.diagnostics import warn
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.progress import counted_through
from optimiser.core.names import bare_name
from optimiser.core.results import History, Study
from optimiser.output.guard import Target, write_output
from optimiser.output.prose import units_of
from optimiser.planning.results import Plan
from optimiser.reporting.cautions import placed_cautions
from optimiser.reporting.html import check_page_path, render
from optimiser.reporting.sections import section
from optimiser.reporting.wording import DIFFERENT_CRITERIA, DIFFERENT_PROBLEMS
from optimiser.reviews.results import Review
from optimiser.runs import queries
from optimiser.runs.queries import Words
from optimiser.solver.optimum import Progress
from optimiser.store.location import StoreLocation

MAX_CHARTED = 8
"""Further problems get their words and tables only."""


def report(
    studies: Studies | Plan | Review,
    out: Target,
    *,
    title: str | None = None,
    note: str = "",
    policy: Words = (),
    tags: Words = (),
    store: StoreLocation = None,
    progress: Progress | None = None,
) -> Path:
    """Write one offline page to `out`, and return its path. Each problem gets its own advice.

    `studies`, `policy`, `tags` and `store` select as in `compare`. `title` heads the page, and `note` stands below it.
    `progress` is as in `solve`. A `Plan` or a `Review` may stand in place of the studies.
    """
    check_page_path(out)
    text = report_html(studies, title=title, note=note, policy=policy, tags=tags, store=store, progress=progress)
    write_output(out, text)
    return Path(out)


def report_html(
    studies: Studies | Plan | Review,
    *,
    title: str | None = None,
    note: str = "",
    policy: Words = (),
    tags: Words = (),
    store: StoreLocation = None,
    progress: Progress | None = None,
) -> str:
    """The page that `report` writes, as text. `studies`, `title`, `note`, `policy`, `tags`, `store` and `progress` are
    as there.

    >>> report_html(solve(init("age")), title="Pump").count("<h1")
    1
    """
    if isinstance(studies, Plan):
        from optimiser.reporting.plans.page import plan_page

        return plan_page(studies, title, note)
    if isinstance(studies, Review):
        from optimiser.reporting.reviews.page import review_page

        return review_page(studies, title, note)
    found = gathered(studies, policy, tags, store)
    # A result that is passed in may never have been stored, and another may bear its name.
    passed = {id(study) for study in (studies if isinstance(studies, list | tuple) else [studies])}
    problems = problems_of(found)
    groups = [group for posed in problems for group in _comparable(posed.studies)]
    shared_cautions, own_cautions = placed_cautions(groups)
    sections = []
    for index, (group, cautions) in enumerate(
        counted_through(list(zip(groups, own_cautions, strict=True)), "problems")
    ):
        charted = index < MAX_CHARTED
        history = _history(group[0], store) if charted and id(group[0]) not in passed else None
        sections.append({**section(group, history, charted, progress), "cautions": cautions})
    names = list(dict.fromkeys(bare_name(study.name, study.policy) for study in found))
    notes = [DIFFERENT_PROBLEMS] if len(problems) > 1 else []
    notes += [DIFFERENT_CRITERIA] if len({place.basis for place in ranked(found)}) > 1 else []
    notes += [f"Only the first {MAX_CHARTED} problems have charts."] if len(groups) > MAX_CHARTED else []
    return render(
        "page.html",
        title=title or ", ".join(names[:3]) + (f" and {len(names) - 3} more" if names[3:] else ""),
        introduction=note,
        sections=sections,
        notes=notes,
        cautions=shared_cautions,
        unitless=not all(study.units for study in found),
        differences=difference_table(found, differing(problems)) if len(problems) > 1 else None,
    )


def _comparable(studies: Sequence[Study]) -> list[list[Study]]:
    """In groups that can be ranked together, each with its best first. Other units make no rivals."""
    groups: dict[object, list[Study]] = {}
    for place in ranked(studies):
        units = units_of(place.study)
        groups.setdefault((place.basis, units.times, units.in_a_year), []).append(place.study)
    return list(groups.values())


def _history(study: Study, store: StoreLocation) -> History | None:
    try:
        history = queries.history(study.name, store=store)
    except InputError as error:
        warn("report-incomplete", f"the report leaves out the search's progress: {error}", technical=True)
        return None
    return history if history.names and len(history.costs) > 1 else None
