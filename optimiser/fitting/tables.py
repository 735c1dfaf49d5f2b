"""Fits as the tables of a study file: the best, those of rival laws, and draws from their uncertainty."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from optimiser.fitting.common import Part
from optimiser.fitting.fitted import Fitted
from optimiser.fitting.inference.estimate import Params
from optimiser.fitting.lives.ranking import parameters

Tables: TypeAlias = dict[str, dict[str, Any]]
Choice: TypeAlias = tuple[str, Params]
"""A law and its parameters."""


@dataclass(frozen=True)
class FittedTables:
    parts: Sequence[Part]
    written: Callable[[Sequence[Choice]], Tables]
    """Gives the tables from a choice for each part."""

    @property
    def best(self) -> Tables:
        return self.written([_chosen(part.ranked[0]) for part in self.parts])

    @property
    def is_estimated(self) -> bool:
        return any(part.ranked[0].estimate.surface.axes for part in self.parts)

    def draws(self, rng: np.random.Generator, count: int) -> list[Tables]:
        """The likelihood of competing risks is a product over them, so each is drawn by itself."""
        bests = [part.ranked[0] for part in self.parts]
        drawn = [
            [(best.law, params) for params in best.estimate.draws(rng, count)]
            if best.estimate.surface.axes
            else [_chosen(best)] * count
            for best in bests
        ]
        return [self.written(choices) for choices in zip(*drawn, strict=True)]

    def rivals(self, within: float) -> Iterator[tuple[str, float, Tables]]:
        """Each law within so much of its part's best AIC: its name, that gap, and the tables with it."""
        for part in self.parts:
            for fit in part.ranked[1:]:
                gap = fit.aic - part.ranked[0].aic
                if gap <= within:
                    choices = [_chosen(fit if each is part else each.ranked[0]) for each in self.parts]
                    yield fit.law + (f" for {part.name}" if part.name else ""), gap, self.written(choices)


def life_tables(parts: Sequence[Part], conditions: Mapping[str, Any], own: Mapping[str, Any]) -> FittedTables:
    """One law, or a series system of the modes. `own` holds the other keys of the unit's table."""

    def component(part: Part, law: str, params: Params) -> dict[str, Any]:
        covariates = part.covariates if part.covariates and part.covariates.names else None
        shown, reference = covariates.presented(law, params) if covariates else (params, {})
        values: dict[str, Any] = {"law": law, **{name: shown[name] for name in parameters(law) if name in shown}}
        if covariates:
            values |= {"conditions": {**covariates.typical(), **conditions}, "effects": covariates.effects(params)}
        if reference:
            values["reference"] = reference
        return values

    def written(choices: Sequence[Choice]) -> Tables:
        laws = [component(part, *choice) for part, choice in zip(parts, choices, strict=True)]
        if len(laws) > 1:
            return {"system": {"structure": "series", "components": laws, **own}}
        repair = {"repair": {"retained": choices[0][1]["retained"]}} if "retained" in choices[0][1] else {}
        return {"lifetime": {**laws[0], **own}, **repair}

    return FittedTables(parts, written)


def _chosen(fit: Fitted) -> Choice:
    return fit.law, fit.estimate.params if fit.effects else dict(fit.params)
