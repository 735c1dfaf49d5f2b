"""`plan`, for a review file as well as for a study file."""

from collections.abc import Callable, Mapping
from functools import wraps
from inspect import signature
from typing import Any, ParamSpec

from optimiser.core.messages.diagnostics import Option, with_diagnostics
from optimiser.core.messages.errors import InputError
from optimiser.planning import running
from optimiser.planning.results import Plan
from optimiser.problems.studyfile import has_table

Arguments = ParamSpec("Arguments")
PASSED_ON = ("periods", "period", "most", "budget", "setup", "out", "strict", "workers", "scheduler", "progress")


def _also_for_reviews(plan_study: Callable[Arguments, Plan]) -> Callable[Arguments, Plan]:
    parameters = signature(plan_study)

    @wraps(plan_study)
    def either(*arguments: Arguments.args, **options: Arguments.kwargs) -> Plan:
        given = parameters.bind(*arguments, **options).arguments
        source = given.pop("source")
        if not has_table(source, "review"):
            return plan_study(*arguments, **options)
        return _plan_review(source, {key: value for key, value in given.items() if _is_given(value)})

    return either


def _is_given(value: object) -> bool:
    return value is not None and not (isinstance(value, tuple | list | dict) and not value)


@with_diagnostics
def _plan_review(source: Any, options: Mapping[str, Any]) -> Plan:
    from optimiser.output.guard import check_output
    from optimiser.reviews.running import review_plant
    from optimiser.reviews.settings import settings_of
    from optimiser.reviews.work_list import plan_review

    for key in options.keys() - {*PASSED_ON, "as_of"}:
        what = "a table of assets" if key == "assets" else Option({"overrides": "with"}.get(key, key)).name
        raise InputError(f"a review's plan comes from its orders and its review file alone; leave out {what}")
    settings = settings_of(source, {"as_of": options.get("as_of")})
    check_output(options.get("out"), settings.paths)
    return plan_review(review_plant(settings), **{key: options[key] for key in PASSED_ON if key in options})


plan = _also_for_reviews(running.plan)
