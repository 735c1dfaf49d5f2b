"""The installed policies, as questions in plain words."""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import optimiser
from optimiser.core.version import DISTRIBUTION

FROM_PLUGINS = "From your plug-ins"
FOR_SPECIALISTS = "More rules, for specialists"


@dataclass(frozen=True)
class Situation:
    policy: str
    heading: str
    question: str
    example: str
    error: str | None = None


@cache
def situations() -> dict[str, Situation]:
    """By policy."""
    worded = tomllib.loads(files(__package__).joinpath("situations.toml").read_text(encoding="utf-8"))
    installed = {policy.name: policy for policy in optimiser.policies()}
    found = {
        name: Situation(name, **words, error=installed[name].error)
        for name, words in worded.items()
        if name in installed
    }
    for policy in sorted(installed.values(), key=lambda policy: policy.distribution == DISTRIBUTION):
        heading = FOR_SPECIALISTS if policy.distribution == DISTRIBUTION else FROM_PLUGINS
        found.setdefault(policy.name, Situation(policy.name, heading, policy.name, policy.summary, policy.error))
    return found
