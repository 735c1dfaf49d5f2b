"""Laws from elsewhere: SciPy's distributions, and those that plug-ins register."""

import math
import sys
from collections.abc import Mapping
from functools import cache, cached_property
from importlib.metadata import entry_points
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import create_model, model_validator

from optimiser.core.contract.space import Floats
from optimiser.core.messages.diagnostics import warn
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.text import percent
from optimiser.core.tables import Finite, Positive, Table, key_error, read_table
from optimiser.models.lifetime.base import LAWS, Lifetime

GROUP, SCIPY = "optimiser.laws", "scipy.stats."


class ScipyLaw(Lifetime):
    """A continuous distribution of SciPy's, cut off at age 0."""

    family: ClassVar[Any]
    loc: Finite = 0.0
    scale: Positive = 1.0

    @model_validator(mode="after")
    def _is_a_life(self) -> Self:
        if not self._frozen.sf(0) > 0.5:
            raise ValueError(f"these parameters are not valid for {self.law}, or make most lives negative")
        return self

    @cached_property
    def _frozen(self) -> Any:
        return self.family(
            **{key: float(getattr(self, key)) for key in type(self).model_fields.keys() - Lifetime.model_fields.keys()}
        )

    @np.errstate(all="ignore")
    def _spent(self, age: Any) -> Floats:
        failed = self._frozen.cdf(age)
        return np.asarray(np.where(failed < 0.5, -np.log1p(-failed), -self._frozen.logsf(age)))

    @cached_property
    def _ends(self) -> tuple[float, float, float, float]:
        """What is spent at age 0; the last age at which SciPy keeps its digits; and there H and its power of age."""
        ages = self._frozen.isf(0.5) * 1.1 ** np.arange(2000)
        spent = np.nan_to_num(self._spent(ages), nan=math.inf, posinf=math.inf)
        # Where survival is 1 - cdf, it ends in rounding errors near exp(-36).
        reach = 700 if spent[np.isfinite(spent)].max() > 40 else 25
        last = int(np.argmax(np.append(spent, math.inf) > reach)) - 1
        if math.isfinite(self._frozen.support()[1]) or last < 1:
            return float(self._spent(0.0)), math.inf, 0.0, 0.0
        return float(self._spent(0.0)), ages[last], spent[last], math.log(spent[last] / spent[last - 1], 1.1)

    def _cumulative_hazard(self, age: Floats) -> Floats:
        before, last, spent, power = self._ends
        known = self._spent(np.minimum(age, last))
        if last < math.inf:
            known = np.where(age > last, spent * (age / last) ** power, known)
        return np.asarray(np.maximum(known - before, 0))

    def _age_at(self, cumulative_hazard: Floats) -> Floats:
        spent, start = cumulative_hazard + self._ends[0], max(self._frozen.support()[0], 0)
        with np.errstate(all="ignore"):
            near = np.clip(spent, 1e-12, 20)  # further out, some of SciPy's inverses fail
            ages = np.where(near < 0.5, self._frozen.ppf(-np.expm1(-near)), self._frozen.isf(np.exp(-near)))
        ages = np.where(cumulative_hazard > 0, ages, start)
        far = (cumulative_hazard > 0) & (spent != near) | ~np.isfinite(ages)
        if far.any():
            ages[far] = self._bisect_age(cumulative_hazard[far])
        return ages


def choose(values: Mapping[str, Any]) -> type[Table] | None:
    name = values["law"]
    return None if type(name) is not str or name in LAWS else _named(name.strip().lower())


def with_laws(value: Any) -> Any:
    """Plain values, with a table in place of each frozen distribution of SciPy's."""
    stats = sys.modules.get("scipy.stats")
    if stats is None or isinstance(value, str | float | int):
        return value
    if isinstance(value, list):
        return list(map(with_laws, value))
    if isinstance(value, dict):
        tables = {key: item if key == "data" else with_laws(item) for key, item in value.items()}
        return {**tables.pop("law"), **tables} if isinstance(tables.get("law"), dict) else tables
    if isinstance(getattr(value, "dist", None), stats.rv_continuous):
        return _table_of(value)
    if isinstance(value, stats.rv_continuous) and not value.numargs:
        return _table_of(value())
    if hasattr(value, "cdf"):
        raise InputError("a law from SciPy should be continuous and frozen, as in weibull_min(2.5, scale=1000)")
    return value


def _table_of(frozen: Any) -> dict[str, Any]:
    family = frozen.dist
    is_scipys = type(getattr(sys.modules["scipy.stats"], family.name, None)) is type(family)
    name = SCIPY + family.name if is_scipys else type(family).__name__.lower() + "-local"
    given = dict(zip([*_shapes(family), "loc", "scale"], frozen.args, strict=False)) | frozen.kwds
    numbers = {key: np.asarray(value, float).tolist() for key, value in given.items()}
    law = read_table((is_scipys and _named(name)) or _class_of(family), "lifetime", {"law": name, **numbers})
    negative = float(frozen.cdf(0))
    if negative > 1e-3:
        warn("law-truncated", f"{name} gives {percent(negative)} of lives below 0; it is cut off there")
    return law._written()


def _shapes(family: Any) -> list[str]:
    return str(family.shapes or "").replace(",", " ").split()


def _class_of(family: Any) -> type[Lifetime]:
    shapes: dict[str, Any] = dict.fromkeys(_shapes(family), (Finite, ...))
    kind = create_model("ScipyDistribution", __base__=ScipyLaw, __module__="optimiser_scipy", **shapes)
    kind.family = family
    return kind


@cache
def _named(name: str) -> type[Lifetime] | None:
    if name.startswith(SCIPY):
        from scipy import stats

        family = getattr(stats, name.removeprefix(SCIPY), None)
        if not isinstance(family, stats.rv_continuous):
            raise key_error("law", f"is {name!r}, which is no continuous distribution of SciPy's")
        return _class_of(family)
    entries = [] if name in LAWS else [entry for entry in entry_points(group=GROUP) if entry.name.lower() == name]
    if len(entries) > 1:
        raise key_error("law", f"is {name!r}, which several plug-ins claim; uninstall all but one")
    try:
        kind = entries[0].load() if entries else None
    except (Exception, SystemExit) as error:
        raise key_error("law", f"is {name!r}, whose plug-in cannot be imported: {error}") from None
    if kind is not None and not (isinstance(kind, type) and issubclass(kind, Lifetime)):
        raise key_error("law", f"is {name!r}, whose plug-in is no subclass of optimiser.models.Lifetime")
    return kind
