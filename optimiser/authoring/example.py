"""A policy on its own example problem."""

from collections.abc import Mapping
from typing import Any

import tomli_w

from optimiser.core.contract.policy import Policy
from optimiser.core.messages.errors import Declined, InputError, PolicyError
from optimiser.core.settings import SETTINGS
from optimiser.core.tables import plain
from optimiser.evaluation.calls import guarding
from optimiser.problems.keys import check_keys
from optimiser.problems.problem import Problem, bind
from optimiser.problems.registry import Plugin

EXAMPLE_CURE = 'give the class example = {"TABLE": {"KEY": VALUE, ...}, ...}, with the tables of a problem that it fits'


def example_of(plugin: Plugin) -> dict[str, dict[str, Any]]:
    """The example's tables, as a study file would give them. Empty if there is none."""
    example = plain(plugin.policy.example)
    if not isinstance(example, Mapping) or not all(isinstance(values, Mapping) for values in example.values()):
        raise PolicyError(f"policy {plugin.name}: its example is not a dict of tables; {EXAMPLE_CURE}")
    settings = [name for name in example if name in SETTINGS]
    if settings:
        raise PolicyError(f"policy {plugin.name}: its example holds {settings[0]}; keep only models and costs in it")
    with guarding(plugin.name, "to give an example that a study file can hold"):
        tomli_w.dumps(example)
    return dict(example)


def on_example(plugin: Plugin) -> Policy:
    """Whatever is wrong with an example is the policy's fault, and not the user's."""
    example = example_of(plugin)
    try:
        check_keys(example, [plugin])
        return bind(plugin, Problem(example))
    except (Declined, InputError) as error:
        fault = f"does not fit its own example: {error}" if example else "has no example"
        raise PolicyError(f"policy {plugin.name} {fault}; {EXAMPLE_CURE}") from None
