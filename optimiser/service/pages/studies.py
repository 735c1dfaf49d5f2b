"""The stored studies: their list, an answer with its charts, a comparison, and a plan."""

import hashlib
import json
from collections.abc import Sequence
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response

import optimiser
from optimiser.analysis.differences import difference_table
from optimiser.core.messages.diagnostics import screened
from optimiser.core.names import bare_name
from optimiser.core.results import Study
from optimiser.output.prose import cost_phrase, facts, units_of
from optimiser.reporting.wording import cautions, verdicts
from optimiser.runs.queries import newest
from optimiser.service.context import Context, Given
from optimiser.service.jobs.outputs import PAGE, REPORT
from optimiser.service.pages.fields import Field, values_of
from optimiser.service.pages.rendering import Form, download, files_of, go_to, page, report_body, texts_of
from optimiser.service.pages.study_files import source_to_keep, study_file
from optimiser.store.jobs import Job, QueueFull

router = APIRouter()
PAGE_LENGTH = 50
Names = Annotated[list[str], Query(alias="name", default_factory=list)]


@router.get("/studies")
def browse(context: Given, find: str = "", start: Annotated[int, Query(ge=0)] = 0) -> Response:
    return _list_page(context, find.strip(), start)


@router.get("/compare")
def compare(context: Given, names: Names) -> Response:
    if len(names) < 2:
        return _list_page(context, "", 0, "tick two or more studies to compare them")
    return _answer_page(context, names)


@router.get("/study")
def show(context: Given, name: str, job: str = "") -> Response:
    """With the warnings of the `job` that made it."""
    said = (context.jobs.get(job).result or {}).get("diagnostics", []) if job else []
    return _answer_page(context, [name], said)


@router.get("/study/file")
def download_study_file(context: Given, name: str) -> Response:
    study = optimiser.show(name, store=context.store)
    return download(study_file(study).encode(), study.name, ".toml")


@router.post("/study/delete")
def delete(context: Given, form: Form) -> Response:
    optimiser.delete([texts_of(form).get("name", "")], store=context.store)
    return go_to("/studies")


@router.post("/study/plan")
def plan(context: Given, form: Form) -> Response:
    texts = texts_of(form)
    study = optimiser.show(texts.get("name", ""), store=context.store)
    fields = _plan_fields(study, texts)
    arguments = {"source": source_to_keep(study), **values_of(fields)}
    tables = files_of(form, "assets")
    if bool(tables) == bool(texts.get("age") or texts.get("wear")):
        fields[0].error = "give one unit's state or else a table of assets, and not both"
    if any(field.error for field in fields):
        return _answer_page(context, [study.name], plan_fields=fields)
    if tables:
        arguments["assets"] = {"file": context.keep(tables[0]).id}
    return go_to(f"/jobs/{context.submit('plan', arguments, for_page=True).id}")


def rows_of(studies: Sequence[Study]) -> list[dict[str, Any]]:
    return [
        {"study": study, "cost": cost_phrase(study), "advice": study.advice.partition(". ")[0]} for study in studies
    ]


def _list_page(context: Context, find: str, start: int, error: str = "") -> Response:
    studies, count = newest(find, start, PAGE_LENGTH, context.store)
    return page(
        "studies.html",
        rows=rows_of(studies),
        count=count,
        find=find,
        start=start,
        length=PAGE_LENGTH,
        running=[] if start or find else context.jobs.newest(["run", "review"], ["running"], PAGE_LENGTH),
        error=error,
    )


def _answer_page(
    context: Context, names: list[str], said: Sequence[Any] = (), plan_fields: list[Field] | None = None
) -> Response:
    with screened(lambda diagnostic: False):
        comparison = optimiser.compare(names, store=context.store)
    studies = [place.study for place in comparison.ranking]
    best, shown = studies[0], " ".join(caution for study in studies for caution in cautions(study))
    bases = dict.fromkeys(place.basis for place in comparison.ranking)
    excesses = [each for basis in bases for each in verdicts([p for p in comparison.ranking if p.basis == basis])]
    report = _report_job(context, studies)
    return page(
        "study.html",
        422 if plan_fields else 200,
        title=names[0] if len(names) == 1 else f"{len(studies)} studies compared",
        name=names[0] if len(names) == 1 else None,
        best=best,
        names=names,
        facts=list(dict.fromkeys([*facts(best), *(("Caution", caution) for caution in cautions(best))])),
        rows=[{**row, "excess": excess} for row, excess in zip(rows_of(studies), excesses, strict=True)],
        differences=None if comparison.same_problem else difference_table(studies, comparison.differences),
        said=[each for each in said if each["level"] == "warning" and each["message"] not in shown],
        report=report,
        body=report_body(context.jobs.part(report.id, PAGE)) if report and report.state == "done" else None,
        plan_fields=plan_fields or _plan_fields(best, {}),
    )


def _report_job(context: Context, studies: Sequence[Study]) -> Job | None:
    """Charts evaluate the policy, which is a worker's job. The same studies are drawn only once."""
    if any(study.status == "running" for study in studies):
        return None
    identity = json.dumps([optimiser.__version__, optimiser.to_json(studies)])
    id, names = hashlib.sha256(identity.encode()).hexdigest()[:32], [study.name for study in studies]
    title = bare_name(studies[0].name, studies[0].policy)
    try:
        return context.enqueue(REPORT, title, {"names": names}, for_page=True, id=id)
    except QueueFull:
        return None


def _plan_fields(study: Study, texts: dict[str, str]) -> list[Field]:
    units = units_of(study)
    times = f", in {units.time}" if units.time else ""
    year = "a year" if units.in_a_year else "1"
    fields = [
        Field("age", "Age of one unit", f"how long it has been in service{times}"),
        *([Field("wear", "Its wear", "the latest reading")] if "wear" in study.problem else []),
        Field("periods", "Periods to plan", placeholder="10"),
        Field("period", "Length of a period", f"{year} unless you give another{times}"),
        Field("most", "Most replacements in a period"),
        Field("budget", "Budget for a period"),
        Field("as_of", "Today's date", "from which dates are counted", is_date=True),
    ]
    for field in fields:
        field.text = texts.get(field.name, "")
    return fields
