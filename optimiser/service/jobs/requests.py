"""Checks a request before it is queued. Nothing here evaluates a policy, since that might hang or crash the server."""

import json
import math
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails, from_json

from optimiser.core.confinement import NO_PATHS
from optimiser.core.files import MEGABYTE
from optimiser.core.messages.diagnostics import screened
from optimiser.core.messages.errors import Declined, InputError, PolicyError, naming
from optimiser.core.messages.text import nearest
from optimiser.core.names import check_name
from optimiser.problems import registry, studyfile
from optimiser.problems.keys import check_keys
from optimiser.problems.problem import Problem, inputs_of, resolve
from optimiser.service.jobs.commands import FILE_KEYS, Command
from optimiser.service.jobs.files import upload_id, with_files
from optimiser.service.settings import MAX_BODY_MEGABYTES
from optimiser.store.uploads import Uploads

MAX_DEPTH = 32
STUDY_PARTS = ("source", "overrides", "params", "vary", "assets", "orders")
"""The arguments that are a study file's tables, or that hold its dotted keys."""
WHOLE_PROBLEMS = ("run", "evaluate", "sensitivity")
"""The commands whose source must fit its policies as it stands. Others complete it from their own arguments."""
INFINITIES = {"inf": math.inf, "-inf": -math.inf}


def read_body(command: Command, body: bytes) -> dict[str, Any]:
    """The arguments in a request's JSON, if they are of the right kinds."""
    try:
        arguments = from_json(body)
    except ValueError as error:
        raise InputError(f"the body is not valid JSON: {error}") from None
    if not isinstance(arguments, dict):
        raise InputError('the body should be a JSON object of arguments, as in {"source": {"lifetime": ...}}')
    try:
        command.body.model_validate(arguments)
        known = {field.alias for field in command.body.model_fields.values()}
        faults = [_unknown(command, name) for name in arguments if name not in known]
    except ValidationError as error:
        faults = [_explained(command, arguments, detail) for detail in error.errors()]
    if faults:
        raise InputError("; ".join(list(dict.fromkeys(faults))[:3]))
    _check_depth(arguments, MAX_DEPTH)
    return {name: _with_infinities(value) if name != "name" else value for name, value in arguments.items()}


def check_request(command: Command, arguments: Mapping[str, Any], uploads: Uploads) -> None:
    """Refuse paths, and whatever else can be seen to be wrong at no cost."""
    for name in STUDY_PARTS:
        if not upload_id(arguments.get(name)):
            _refuse_paths(arguments.get(name), [])
    for name in command.file_arguments:
        _refuse_path(name, arguments.get(name))
    if arguments.get("name") is not None:
        check_name(arguments["name"])
    if not command.takes("overrides") or "source" not in arguments:
        return
    label, source = "", arguments["source"]
    id = upload_id(source)
    if id:
        label, source = uploads.get(id).name, uploaded_study(id, uploads)
    with naming(label), screened(lambda diagnostic: False):  # the job itself gives the warnings
        file = studyfile.load(source, arguments.get("overrides"), arguments.get("seed"))
        _refuse_paths(file.tables, [])
        given = arguments.get("policy") or file.policies
        names = [given] if isinstance(given, str) else list(given)
        plugins = [registry.find(name) for name in names if name != "all"]
        if command.name in WHOLE_PROBLEMS and _is_quick_to_read(file.tables):
            _check_tables(resolve(file.tables, Path()), plugins, "all" in names)


def uploaded_study(id: str, uploads: Uploads) -> dict[str, Any]:
    upload = uploads.get(id)
    with naming(upload.name), tempfile.TemporaryDirectory() as folder:
        if upload.size > MAX_BODY_MEGABYTES * MEGABYTE:
            raise InputError(f"a study file may be at most {MAX_BODY_MEGABYTES} MB")
        path = Path(folder, "study.toml")
        path.write_bytes(uploads.content(id))
        content = studyfile.parse_file(path)
        _check_depth(content, MAX_DEPTH)
    return content


def title_of(command: Command, arguments: Mapping[str, Any], uploads: Uploads) -> str:
    """What a list of jobs calls it."""
    source = arguments.get("source")
    names = [arguments.get("name"), source.get("name") if isinstance(source, dict) else None]
    files = [arguments[name] for name in arguments if name in command.file_arguments]
    names += [with_files(file, lambda id: uploads.get(id).name) for file in files]
    names = [name[0] if isinstance(name, list) and name else name for name in names]
    return next((name[:200] for name in names if isinstance(name, str) and name.isprintable()), "")


def _is_quick_to_read(tables: Mapping[str, Any]) -> bool:
    has_records = any(isinstance(values, dict) and "data" in values for values in tables.values())
    return not has_records and "system" not in tables


def _check_tables(problem: Problem, named: Sequence[registry.Plugin], takes_any: bool) -> None:
    others = registry.load_all()[0] if takes_any else []
    check_keys(problem.tables, [*named, *others])
    for plugin in named:
        if _reads_its_own_unit(plugin, problem):
            try:
                inputs_of(plugin, problem)
            except Declined as reason:
                raise InputError(f"policy {plugin.name} does not fit: {reason}") from None
    refusals = []
    for plugin in others if not named else ():
        try:
            if _reads_its_own_unit(plugin, problem):
                inputs_of(plugin, problem)
                return
        except (Declined, PolicyError):
            continue
        except InputError as refusal:
            refusals.append(refusal)
    if refusals:
        raise refusals[0]


def _reads_its_own_unit(plugin: registry.Plugin, problem: Problem) -> bool:
    """Otherwise a lifetime would be worked out from the wear, which is a worker's job."""
    return "lifetime" not in plugin.tables or "wear" not in problem.tables


def _refuse_paths(value: object, steps: list[str]) -> None:
    """An early word for the usual keys. A job is confined to its uploads by whatever key it names a file."""
    if len(steps) >= 2:
        if steps[1] in FILE_KEYS and all(step.isdecimal() for step in steps[2:]):
            _refuse_path(".".join(steps), value)
    elif isinstance(value, dict):
        for key, item in value.items():
            _refuse_paths(item, [*steps, *(step.strip() for step in key.split("."))])


def _refuse_path(key: str, value: object) -> None:
    if isinstance(value, str):
        raise InputError(f"{key} names a path; {NO_PATHS}")
    if isinstance(value, dict) and isinstance(value.get("file"), str) and not upload_id(value):
        raise InputError(f"{key} names no uploaded file; give the id that /api/files returned, and nothing beside it")
    for item in value if isinstance(value, list) else ():
        _refuse_path(key, item)


def _check_depth(value: object, left: int) -> None:
    if isinstance(value, dict | list):
        if not left:
            raise InputError(f"the values are nested more than {MAX_DEPTH} deep")
        for item in value.values() if isinstance(value, dict) else value:
            _check_depth(item, left - 1)


def _with_infinities(value: Any) -> Any:
    """A reply's "inf" can be sent back as it came."""
    if isinstance(value, dict):
        return {key: _with_infinities(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_with_infinities, value))
    return INFINITIES.get(value, value) if isinstance(value, str) else value


def _unknown(command: Command, name: str) -> str:
    if command.takes(name):
        return f"{name} is never taken from a request, since it names a path, a store, a cluster or code; leave it out"
    known = [str(field.alias) for field in command.body.model_fields.values()]
    return f"{name[:80]} is not an argument of {command.name}; {nearest(name, known)}"


def _explained(command: Command, arguments: Mapping[str, Any], detail: ErrorDetails) -> str:
    name = str(detail["loc"][0])
    if len(detail["loc"]) == 1 and detail["type"] == "extra_forbidden":
        return _unknown(command, name)
    if name not in arguments:
        return f"{name} is missing; add it"
    if name in command.file_arguments:
        return f'{name} should be a table or {{"file": ID}}; {NO_PATHS}'
    return f"{name} is {json.dumps(arguments[name])[:80]}, which is not of its type; /api/docs gives each argument's"
