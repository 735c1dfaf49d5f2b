"""Asking one question: the situations, and the form for each."""

from itertools import groupby
from pathlib import PureWindowsPath
from typing import Any

from fastapi import APIRouter, Response

import optimiser
from optimiser.authoring.example import example_of
from optimiser.core.messages.errors import InputError, NotFound
from optimiser.core.serialising import encoded
from optimiser.problems import registry
from optimiser.service.context import Context, Given
from optimiser.service.jobs.commands import FILE_KEYS
from optimiser.service.jobs.requests import uploaded_study
from optimiser.service.pages.rendering import Form, files_of, go_to, page, texts_of
from optimiser.service.pages.situations import FOR_SPECIALISTS, situations
from optimiser.service.pages.study_files import source_to_keep
from optimiser.service.pages.study_form import StudyForm

router = APIRouter()


@router.get("/ask")
def choose() -> Response:
    return _choice_page()


@router.post("/ask")
def run_study_file(context: Given, form: Form) -> Response:
    """A study file, with any files of records that it names."""
    uploads = {upload.name: upload.id for upload in map(context.keep, files_of(form, "files"))}
    studies = [id for name, id in uploads.items() if name.lower().endswith(".toml")]
    try:
        if len(studies) != 1:
            raise InputError("choose one study file, whose name ends in .toml, together with any records that it names")
        overrides = {
            f"{table}.{key}": _as_uploads(values[key], uploads)
            for table, values in uploaded_study(studies[0], context.uploads).items()
            if isinstance(values, dict)
            for key in FILE_KEYS
            if key in values
        }
        job = context.submit("run", {"source": {"file": studies[0]}, "overrides": overrides}, for_page=True)
    except InputError as error:
        return _choice_page(str(error))
    return go_to(f"/jobs/{job.id}")


@router.get("/ask/{policy}")
def blank_form(context: Given, policy: str, example: bool = False, study: str = "", job: str = "") -> Response:
    """Empty, or filled in from the policy's `example`, a stored `study` or a `job` that failed."""
    plugin = _plugin(policy)
    source: dict[str, Any] = {}
    note = ""
    if example:
        source = {**example_of(plugin), "name": f"{policy} example"}
        note = "These figures are made up. Put in your own, or ask as they stand to see what an answer looks like."
    elif study:
        stored = optimiser.show(study, store=context.store)
        source = source_to_keep(stored)
        note = f"These are the inputs of {stored.name}, which stays as it is. Change any, and ask again."
        note += " The numbers that were fitted to its records stand in their place." if stored.records else ""
    elif job:
        source = context.jobs.arguments(job).get("source", {})
    form = StudyForm.of_source(plugin, source) if source else StudyForm(plugin, {})
    error = context.jobs.get(job, with_result=False).error if job else None
    if error:
        form.blame(error.detail)
    return _form_page(context, form, note)


@router.post("/ask/{policy}")
def ask(context: Given, policy: str, sent: Form) -> Response:
    texts = texts_of(sent)
    for key in sent:
        for file in files_of(sent, key):
            texts[key.removeprefix("upload.")] = context.keep(file).id
    form = StudyForm(_plugin(policy), texts)
    if "refresh" in texts:
        return _form_page(context, form, focus=texts["refresh"])
    source = form.source()
    if not (form.errors or form.faulty):
        try:
            # TOML's dates become text, and its infinities stay.
            job = context.submit("run", {"source": encoded(source, float)}, for_page=True)
            return go_to(f"/jobs/{job.id}")
        except InputError as error:
            form.blame(str(error))
    return _form_page(context, form, status=422)


def _plugin(policy: str) -> registry.Plugin:
    try:
        return registry.load(policy)
    except InputError as error:
        raise NotFound(error) from None


def _choice_page(error: str = "") -> Response:
    headed = {heading: list(each) for heading, each in groupby(situations().values(), lambda each: each.heading)}
    others = headed.pop(FOR_SPECIALISTS, [])
    return page("ask.html", 422 if error else 200, headed=headed, others=others, error=error)


def _form_page(context: Context, form: StudyForm, note: str = "", focus: str = "", status: int = 200) -> Response:
    chosen = [group.records for group in form.groups if group.records and group.records.text]
    file_names = {field.name: context.uploads.get(field.text).name for field in chosen}
    situation = situations()[form.plugin.name]
    return page("form.html", status, form=form, situation=situation, note=note, focus=focus, file_names=file_names)


def _as_uploads(named: Any, uploads: dict[str, str]) -> Any:
    if isinstance(named, list):
        return [_as_uploads(each, uploads) for each in named]
    if not isinstance(named, str):
        return named
    name = PureWindowsPath(named).name
    if name not in uploads:
        raise InputError(f"the study file reads {name}; choose that file too, together with the study file")
    return {"file": uploads[name]}
