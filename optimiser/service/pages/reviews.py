"""Reviewing a plant: the export, how it was read, the review, and each item's evidence."""

import json
import re
from functools import cache, lru_cache
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from markupsafe import Markup, escape
from pydantic import TypeAdapter
from starlette.datastructures import FormData

from optimiser.core.messages.errors import NotFound
from optimiser.core.messages.text import counted, rounded
from optimiser.reviews.results import Review
from optimiser.service.context import Context, Given
from optimiser.service.jobs.outputs import PAGE, PREVIEW
from optimiser.service.pages import example_plant
from optimiser.service.pages.fields import Field, values_of
from optimiser.service.pages.reading_form import ReadingForm, opening_fields
from optimiser.service.pages.rendering import Form, download, files_of, go_to, page, report_body, texts_of
from optimiser.store.jobs import RESULT

router = APIRouter(prefix="/review")
EARLIER, PAGE_LENGTH = 8, 100


@router.get("")
def start(context: Given) -> Response:
    return _start_page(context, opening_fields())


@router.post("")
def review_export(context: Given, form: Form) -> Response:
    fields, texts, exports = opening_fields(), texts_of(form), files_of(form, "orders")
    for field in fields:
        field.text = texts.get(field.name, "")
    arguments = values_of(fields)
    if not exports or any(field.error for field in fields):
        return _start_page(context, fields, "choose the export again" if exports else "choose an export to review")
    arguments["orders"] = [{"file": context.keep(file).id} for file in exports]
    return _submitted(context, arguments | _register(context, form))


@router.post("/example")
def review_example(context: Given) -> Response:
    upload = context.uploads.add(example_plant.NAME, example_plant.example_export())
    return _submitted(context, {"orders": [{"file": upload.id}], **example_plant.OPTIONS})


@router.get("/example.csv")
def download_example() -> Response:
    return download(example_plant.example_export(), example_plant.NAME.removesuffix(".csv"), ".csv")


@router.get("/{id}/reading")
def show_reading(context: Given, id: str) -> Response:
    return _reading_page(context, id, None)


@router.post("/{id}/reading")
def correct_reading(context: Given, id: str, form: Form) -> Response:
    return _reading_page(context, id, form)


@router.get("/{id}")
def show_review(context: Given, id: str) -> Response:
    review = _review(context, id)
    body = _with_links(report_body(context.jobs.part(id, PAGE)), id, review)
    return page("review.html", **_shared(id, review), body=body)


@router.get("/{id}/items")
def list_items(context: Given, id: str, start: Annotated[int, Query(ge=0)] = 0) -> Response:
    return page("review_items.html", **_shared(id, _review(context, id)), start=start, length=PAGE_LENGTH)


@router.get("/{id}/items/{rank}")
def show_item(context: Given, id: str, rank: int) -> Response:
    from optimiser.reporting.charts.pictures import embedded
    from optimiser.reporting.reviews.charts import cost_chart

    review = _review(context, id)
    if not 1 <= rank <= len(review.items):
        raise NotFound(f"the review has {counted(len(review.items), 'item')}, and none of rank {rank}")
    item = review.items[rank - 1]
    chart = embedded(cost_chart(review, item)) if item.evidence and item.evidence.curve else None
    return page("review_item.html", **_shared(id, review), item=item, rank=rank, chart=chart)


def _register(context: Context, form: FormData) -> dict[str, Any]:
    chosen = files_of(form, "register")
    return {"register": {"file": context.keep(chosen[0]).id}} if chosen else {}


def _submitted(context: Context, arguments: dict[str, Any]) -> Response:
    return go_to(f"/jobs/{context.submit('review', arguments, for_page=True).id}")


def _start_page(context: Context, fields: list[Field], error: str = "") -> Response:
    earlier, megabytes = context.jobs.newest(["review"], most=EARLIER), context.settings.limits.upload_megabytes
    return page(
        "review_start.html", 422 if error else 200, fields=fields, error=error, earlier=earlier, megabytes=megabytes
    )


def _reading_page(context: Context, id: str, corrections: FormData | None) -> Response:
    job, preview = context.jobs.get(id, with_result=False), json.loads(context.jobs.part(id, PREVIEW))
    review = _review(context, id) if job.state == "done" else None
    form = ReadingForm(context.jobs.arguments(id), preview, review.reading if review else None)
    if corrections is not None:
        arguments = {**form.corrected(texts_of(corrections)), **_register(context, corrections)}
        if not any(field.error for field in form.fields):
            # The corrected review's studies take the place of this one's.
            return _submitted(context, {**arguments, "name": review.name, "replace": True} if review else arguments)
    shared = _shared(id, review) if review else {"id": id, "review": None}
    return page(
        "review_reading.html", 200 if corrections is None else 422, **shared, job=job, form=form, preview=preview
    )


def _shared(id: str, review: Review) -> dict[str, Any]:
    from optimiser.reporting.reviews import wording

    money = wording.money_of(review)
    return {"id": id, "review": review, "wording": wording, "money": money, "counted": counted, "rounded": rounded}


def _review(context: Context, id: str) -> Review:
    if context.jobs.get(id, with_result=False).command != "review":
        raise NotFound("that job is not a review")
    return _decoded(context, id)


@lru_cache(4)
def _decoded(context: Context, id: str) -> Review:
    return _review_type().validate_json(context.jobs.part(id, RESULT))


@cache
def _review_type() -> TypeAdapter[Review]:
    return TypeAdapter(Review)


def _with_links(body: Markup, id: str, review: Review) -> Markup:
    """Each item that heads a row of the report leads to its evidence."""
    from optimiser.reporting.reviews.wording import item_name

    ranks = {str(escape(item_name(item))): rank for rank, item in enumerate(review.items, 1)}

    def linked(match: re.Match[str]) -> str:
        name = match[1]
        return f'<tr><th><a href="/review/{id}/items/{ranks[name]}">{name}</a></th>' if name in ranks else match[0]

    return Markup(re.sub(r"<tr><th>([^<]*)</th>", linked, body))
