"""How far a policy's optimum is from the best possible rule."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from optimiser.core.gaps import STANDARD_ERRORS
from optimiser.core.messages.diagnostics import warn
from optimiser.core.messages.errors import Declined, InputError, PolicyError
from optimiser.core.results import Study
from optimiser.evaluation.calls import guarding
from optimiser.problems import registry
from optimiser.problems.problem import Candidate, Problem, bind, inputs_of


def with_bounds(problem: Problem, candidates: Sequence[Candidate], studies: Sequence[Study]) -> list[Study]:
    """The studies in their order, each with the greatest bound that holds for it."""
    offering = registry.bounding(problem.tables)
    if not offering:
        return list(studies)
    by_name = {candidate.plugin.name: candidate for candidate in candidates}
    bounded = []
    for study in studies:
        bound, policy = max(
            _bounds(problem, offering, by_name[study.policy], study), key=lambda pair: pair[0], default=(None, None)
        )
        bounded.append(replace(study, bound=bound, bound_policy=policy))
    return bounded


def _bounds(
    problem: Problem, names: Sequence[str], rival: Candidate, study: Study
) -> Iterator[tuple[float, str | None]]:
    """Each with the policy that attains it, if that fits the problem."""
    for name in names:
        try:
            plugin = registry.load(name)
            with guarding(name, "in bound()"):
                offering = plugin.policy(**inputs_of(plugin, problem))
                bound = offering.bound(rival.policy) if offering.criterion() == study.criterion else None  # type: ignore[attr-defined]
                bound = math.nan if bound is None else float(bound)
        except (Declined, InputError):
            continue
        except PolicyError as error:
            warn("no-bound", f"no bound is given: {error}", technical=True)
            continue
        # A rule that beats it must have some means that the bound does not allow for.
        if bound <= study.cost + (STANDARD_ERRORS + 1) * study.stderr:
            attains = None
            with suppress(Declined, InputError, PolicyError):
                bind(plugin, problem)
                attains = name
            yield bound, attains
