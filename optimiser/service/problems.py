"""Any failure as an HTTP status and a message."""

from http import HTTPStatus

from optimiser.core.messages.errors import InputError, NotFound, OptimiserError, ProblemDetails, StoreError
from optimiser.store.jobs import QueueFull

STATUSES: dict[type[Exception], int] = {NotFound: 404, InputError: 422, QueueFull: 429, StoreError: 503}


def problem(status: int, detail: str) -> ProblemDetails:
    return ProblemDetails(HTTPStatus(status).phrase, status, detail)


def problem_of(error: BaseException) -> ProblemDetails:
    if not isinstance(error, OptimiserError):
        return problem(500, f"an unexpected {type(error).__name__} stopped the work; the server's log has the details")
    status = next((status for kind, status in STATUSES.items() if isinstance(error, kind)), 500)
    return problem(status, str(error))
