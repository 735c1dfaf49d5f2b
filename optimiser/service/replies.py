"""Replies in JSON, by the library's one serialiser."""

import json
from collections.abc import Mapping
from typing import Any

from fastapi import Response

from optimiser.core.messages.errors import ProblemDetails
from optimiser.core.serialising import to_json

PROBLEM_TYPE = "application/problem+json"
RETRY_SECONDS = 10


def reply(result: Any, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    return Response(json.dumps(to_json(result), allow_nan=False), status, headers, "application/json")


def problem_reply(problem: ProblemDetails, headers: Mapping[str, str] | None = None) -> Response:
    advice = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": str(RETRY_SECONDS)}}.get(problem.status, {})
    return Response(json.dumps(to_json(problem)), problem.status, {**advice, **(headers or {})}, PROBLEM_TYPE)
