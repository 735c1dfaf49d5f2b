"""The routes that answer at once: the version, the policies and the stored studies."""

from dataclasses import dataclass, replace
from typing import Annotated

from fastapi import APIRouter, Query, Response

import optimiser
from optimiser.core.messages.diagnostics import Diagnostic, collecting, warn
from optimiser.core.results import StudyList
from optimiser.reporting.wording import DIFFERENT_CRITERIA, DIFFERENT_PROBLEMS
from optimiser.service.api.description import replying
from optimiser.service.context import Given
from optimiser.service.replies import reply

router = APIRouter(tags=["studies"])
Words = Annotated[list[str], Query(default_factory=list)]


@dataclass(frozen=True)
class Health:
    """The server is up."""

    version: str


@dataclass(frozen=True)
class Policies:
    """The installed policies, plug-ins too."""

    policies: list[optimiser.PolicyInfo]
    diagnostics: tuple[Diagnostic, ...] = ()


@dataclass(frozen=True)
class Deleted:
    """The names or ids of what was deleted."""

    deleted: list[str]
    diagnostics: tuple[Diagnostic, ...] = ()


@router.get("/health", **replying(Health))
async def health() -> Response:
    """The one route that needs no token."""
    return reply(Health(optimiser.__version__))


@router.get("/policies", **replying(Policies))
def policies() -> Response:
    return reply(Policies(optimiser.policies()))


@router.get("/studies", **replying(StudyList, errors=(404,)))
def list_studies(context: Given, name: Words, policy: Words, tag: Words) -> Response:
    """Oldest first. A name may be a pattern, such as `pump-*`."""
    return reply(optimiser.list_studies(name, policy=policy, tags=tag, store=context.store))


@router.get("/studies/{name:path}", **replying(optimiser.Study, errors=(404,)))
def show_study(context: Given, name: str) -> Response:
    return reply(optimiser.show(name, store=context.store))


@router.delete("/studies/{name:path}", **replying(Deleted, errors=(404,)))
def delete_study(context: Given, name: str) -> Response:
    """A bare name deletes its `/POLICY` studies too."""
    with collecting() as said:
        deleted = optimiser.delete([name], store=context.store)
    return reply(Deleted(deleted, tuple(said)))


@router.get("/compare", **replying(optimiser.Comparison, errors=(404,)))
def compare(context: Given, name: Words, policy: Words, tag: Words) -> Response:
    """Cheapest first. With no names, all the studies are compared."""
    with collecting() as said:
        comparison = optimiser.compare(name or None, policy=policy, tags=tag, store=context.store)
        if len({place.basis for place in comparison.ranking}) > 1:
            warn("not-comparable", DIFFERENT_CRITERIA)
        if not comparison.same_problem:
            warn("not-comparable", DIFFERENT_PROBLEMS)
    return reply(replace(comparison, diagnostics=tuple(said)))
