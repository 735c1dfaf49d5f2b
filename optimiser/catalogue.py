"""What the installed policies are."""

from dataclasses import dataclass

from optimiser import registry
from optimiser.errors import PolicyError
from optimiser.policy import evaluators, summary


@dataclass(frozen=True)
class PolicyInfo:
    name: str
    distribution: str
    evaluators: tuple[str, ...] = ()
    summary: str = ""
    error: str | None = None


def policies() -> list[PolicyInfo]:
    """Every installed policy, by name. A broken one is listed with its error."""
    found = []
    for name, entries in registry.installed().items():
        try:
            plugin = registry.load(name)
        except PolicyError as error:
            found += [PolicyInfo(name, registry.distribution_of(entry), error=str(error)) for entry in entries]
        else:
            found.append(
                PolicyInfo(name, plugin.distribution, tuple(evaluators(plugin.policy)), summary(plugin.policy))
            )
    return found
