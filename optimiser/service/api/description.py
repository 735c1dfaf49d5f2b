"""The OpenAPI description, whose schemas come from the library's own types."""

import inspect
import re
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi

import optimiser
from optimiser.core.messages.errors import ProblemDetails
from optimiser.core.serialising import schema_of
from optimiser.service.guards import OPEN_PATH
from optimiser.service.jobs.commands import COMMANDS, Command, command
from optimiser.service.replies import PROBLEM_TYPE

PLACE = "#/components/schemas/"
DEFINITIONS: dict[str, Any] = {}
"""The schemas to which the routes refer, gathered as they are declared."""
INTRODUCTION = """When to inspect, service and replace equipment at the least long-run cost.

Send `Authorization: Bearer TOKEN`. Each command is a job: post its arguments, and read the job at its `Location` until
it is `done`, `failed` or `cancelled`. Where a command reads a file, upload it first and give `{"file": ID}`.
"""
PUMP = {"lifetime": {"law": "weibull", "shape": 2.5, "scale": 1000}, "costs": {"preventive": 1, "corrective": 5}}
EXAMPLES: Mapping[str, Mapping[str, Any]] = {
    "run": {"source": PUMP, "policy": "age"},
    "evaluate": {"source": PUMP, "policy": "age", "params": {"s": 500}},
    "fit": {"data": {"hours": [310, 520, 700, 900], "status": ["failed", "failed", "failed", "running"]}},
    "review": {
        "orders": {
            "asset": ["P1"] * 3,
            "date": ["2020-01-05", "2021-02-01", "2022-01-20"],
            "text": ["seal failed"] * 3,
        },
        "as_of": "2022-06-30",
    },
    "plan": {"source": PUMP, "policy": "age", "age": 400, "period": 100},
    "fleet": {"source": PUMP, "policy": "age", "assets": {"asset": ["P1", "P2"], "costs.corrective": [5, 9]}},
    "sweep": {"source": PUMP, "policy": "age", "vary": {"costs.corrective": [3, 5, 9]}},
    "sensitivity": {"source": PUMP, "policy": "age"},
    "reliability": {"source": PUMP, "at": [500]},
    "spares": {"source": PUMP, "periods": 12},
}


def replying(kind: Any, status: int = 200, *, errors: tuple[int, ...] = ()) -> dict[str, Any]:
    """The options that describe a route's reply, and its own errors."""
    content = {"application/json": {"schema": schema_of(kind, DEFINITIONS, PLACE)}}
    responses = {status: {"description": HTTPStatus(status).phrase, "content": content}}
    return {"status_code": status, "responses": {**responses, **{error: _problem(error) for error in errors}}}


def taking(called: Command) -> dict[str, Any]:
    """The options that describe a command and its body."""
    schema = called.body.model_json_schema(ref_template=PLACE + "{model}")
    DEFINITIONS.update(schema.pop("$defs", {}))
    DEFINITIONS[called.body.__name__] = schema
    content: dict[str, Any] = {"schema": {"$ref": PLACE + called.body.__name__}}
    if called.name in EXAMPLES:
        content["example"] = EXAMPLES[called.name]
    return {
        "operation_id": called.name,
        "summary": f"Queue `{called.name}`",
        "description": _explanation(called),
        "openapi_extra": {"requestBody": {"required": True, "content": {"application/json": content}}},
    }


def description_of(app: FastAPI) -> dict[str, Any]:
    found = get_openapi(title="optimiser", version=optimiser.__version__, description=INTRODUCTION, routes=app.routes)
    results = [schema_of(command(name).result, DEFINITIONS, PLACE) for name in COMMANDS]
    DEFINITIONS["Job"]["properties"]["result"] = {"anyOf": [*results, {"type": "null"}]}
    for path, operations in found["paths"].items():
        for method, operation in operations.items():
            errors = [400] if path == OPEN_PATH else [400, 401, 413, 422, 503, *([403] if method != "get" else [])]
            operation["responses"] |= {str(status): _problem(status) for status in errors}
            operation["security"] = [] if path == OPEN_PATH else [{"token": []}]
    own = found.get("components", {}).get("schemas", {})
    own = {name: schema for name, schema in own.items() if not name.endswith("ValidationError")}
    found["components"] = {
        "schemas": dict(sorted({**own, **DEFINITIONS}.items())),
        "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
    }
    return found


def _explanation(called: Command) -> str:
    """The function's own first paragraph, and what it says of the arguments that a request may give."""
    summary, _, rest = (inspect.getdoc(called.function) or "").partition("\n\n")
    offered = {field.alias for field in called.body.model_fields.values()}
    lines = [summary, ""]
    for names, meaning in re.findall(r"^    ([\w, ]+): (.*(?:\n        .*)*)", rest, re.MULTILINE):
        kept = [f"`{name}`" for name in names.split(", ") if name in offered]
        if kept:
            lines.append(f"- {', '.join(kept)}: {' '.join(meaning.split())}")
    return "\n".join(lines)


def _problem(status: int) -> dict[str, Any]:
    content = {PROBLEM_TYPE: {"schema": schema_of(ProblemDetails, DEFINITIONS, PLACE)}}
    return {"description": HTTPStatus(status).phrase, "content": content}
