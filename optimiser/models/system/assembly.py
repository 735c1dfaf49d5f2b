"""What a system is made of, and how. `table` reads it from a study file, and `model` works it out."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import Field, InstanceOf, model_validator

from optimiser.core.tables import Table, key_error
from optimiser.models.lifetime.base import Lifetime
from optimiser.models.system.dependence import Dependence

MAX_COMPONENTS = 1_000_000


DEEPEST = 20


Probability = Annotated[float, Field(ge=0, le=1, strict=True)]


Whole = Annotated[int, Field(strict=True)]


class Fixed(Table):
    reliability: Any
    """the chance that it works, or [low, high]"""

    @model_validator(mode="after")
    def _is_a_chance(self) -> Self:
        ends = self.ends
        if len(ends) != 2 or not all(type(end) in (int, float) and 0 <= end <= 1 for end in ends):
            raise key_error("reliability", f"is {self.reliability!r}; it should be from 0 to 1, or a range [low, high]")
        if ends[0] > ends[1]:
            raise key_error("reliability", f"is {self.reliability!r}; put the low end first")
        return self

    @property
    def ends(self) -> list[float]:
        return list(self.reliability) if isinstance(self.reliability, list | tuple) else [self.reliability] * 2


class States(Table):
    states: list[Probability]
    """the chances of its levels, from 0 (failed) upwards"""

    @model_validator(mode="after")
    def _is_a_law(self) -> Self:
        if len(self.states) < 2:
            raise key_error("states", f"is {self.states}; give the chances of at least two levels, from level 0")
        if abs(sum(self.states) - 1) > 1e-6:
            raise key_error("states", f"has probabilities that sum to {sum(self.states):.9g}; they should sum to 1")
        return self


@dataclass(frozen=True)
class Component:
    unit: "Lifetime | Fixed | States | Assembly"
    count: int = 1
    mttr: float | None = None

    def written(self) -> dict[str, Any]:
        return {**self.unit._written(), "count": self.count, **({"mttr": self.mttr} if self.mttr else {})}


class Assembly(Table):
    """The keys of [system], and what makes them valid."""

    structure: Literal["series", "parallel", "k-out-of-n", "consecutive", "paths", "standby"]
    """series, parallel, k-out-of-n, consecutive, paths or standby; or a voting such as 1oo2 or 2oo3"""
    k: Annotated[Whole, Field(ge=1)] | None = None
    """for k-out-of-n and consecutive; for standby, how many run, by default 1"""
    kind: Literal["good", "failed"] = "good"
    """good: it works if k work; failed: it fails if k have failed"""
    circular: Annotated[bool, Field(strict=True)] = False
    """for consecutive: the last component is next to the first"""
    paths: list[list[Whole]] | None = None
    """for paths: the sets of components that suffice"""
    components: list[InstanceOf[Component]]
    dependence: Dependence | None = None
    """a copula that joins the components; they are independent without it"""
    common_cause: Annotated[float, Field(strict=True)] | None = None
    """for like components: the share of their failures that takes them all at once, or the beta factor"""
    switch: Annotated[float, Field(strict=True)] | None = None
    """for standby: the chance that a change-over works, by default 1"""
    crews: Annotated[Whole, Field(ge=1)] | None = None
    """how many components can be under repair at once, by default all"""
    failures: Literal["hidden", "evident"] | None = None
    """hidden, if a component's failure shows only at a test of the system"""

    @classmethod
    def _canonical(cls, values: Mapping[str, Any]) -> Mapping[str, Any]:
        """MooN is k-out-of-n. One component with no count stands for all N."""
        written = values.get("structure")
        voting = re.fullmatch(r"(\d{1,7}) ?oo ?(\d{1,7})(d?)", str(written).strip().lower())
        if not voting:
            return values
        needed, n, components = int(voting[1]), int(voting[2]), values.get("components")
        if voting[3]:
            raise key_error("structure", f"is {written}, whose diagnostics are not modelled; write {needed}oo{n}")
        if not 1 <= needed <= n:
            raise key_error("structure", f"is {written}; put first the number that must work, as in 2oo3")
        for key, implied in ("k", needed), ("kind", "good"):
            if values.get(key, implied) != implied:
                raise key_error(key, f"is {values[key]!r}, which contradicts the structure {written}; remove it")
        canonical = {**values, "structure": "k-out-of-n", "k": needed}
        if not isinstance(components, list | tuple) or not components:
            return canonical
        if len(components) == 1 and isinstance(components[0], Mapping) and "count" not in components[0]:
            return {**canonical, "components": [{**components[0], "count": n}]}
        counts = [c.get("count", 1) if isinstance(c, Mapping) else getattr(c, "count", 1) for c in components]
        if all(type(count) is int for count in counts) and sum(counts) != n:
            raise key_error("components", f"number {sum(counts)}, but the structure {written} has {n}; correct one")
        return canonical

    @model_validator(mode="after")
    def _has_the_keys_of_its_structure(self) -> Self:
        counted = self.structure in ("k-out-of-n", "consecutive")
        is_standby = self.structure == "standby"
        for key, given, read in (
            ("k", self.k is not None and not is_standby, counted),
            ("kind", self.kind == "failed", counted),
            ("circular", self.circular, self.structure == "consecutive"),
            ("switch", self.switch is not None and not is_standby, False),
            ("dependence", self.dependence is not None and is_standby, False),
            ("common_cause", bool(self.common_cause) and is_standby, False),
            ("paths", self.paths is not None, self.structure == "paths"),
        ):
            if given and not read:
                raise key_error(key, f"does not apply to the structure {self.structure}; remove it")
            if read and getattr(self, key) is None:
                raise key_error(key, f"is missing; the structure {self.structure} needs it")
        return self

    @model_validator(mode="after")
    def _fits_its_components(self) -> Self:
        n = sum(component.count for component in self.components)
        if not n:
            raise key_error("components", "is empty; add one such as { reliability = 0.9 }")
        if n > MAX_COMPONENTS:
            raise key_error("components", f"number {n:,}; the limit is {MAX_COMPONENTS:,}")
        if self._depth > DEEPEST:
            raise key_error("components", f"are nested more than {DEEPEST} deep, which is the limit")
        if self.k and self.k > n:
            raise key_error("k", f"is {self.k}, but the components number {n}; it should be at most that")
        if self.paths is not None and not (self.paths and all(self.paths)):
            raise key_error("paths", "is empty or has an empty path; list components by number, as in [[1, 2], [3]]")
        for path in self.paths or ():
            stray = [number for number in path if not 1 <= number <= n]
            if stray:
                raise key_error("paths", f"has {path}, but there is no component {stray[0]}; they run from 1 to {n}")
        if len({len(leaf.states) if isinstance(leaf, States) else 0 for leaf in self._leaves}) > 1:
            raise key_error("components", "differ in their levels; give all of them states of one length, using zeros")
        if self.dependence:
            self.dependence.check_size(n)
        return self

    @model_validator(mode="after")
    def _has_valid_couplings(self) -> Self:
        for key in ("common_cause", "switch"):
            share = getattr(self, key)
            if share is not None and not 0 <= share <= 1:
                raise key_error(key, f"is {share:g}; it is a share from 0 to 1, so write 0.05 for 5%")
        first = self.components[0].unit
        if self.common_cause and not (isinstance(first, Lifetime) and all(c.unit == first for c in self.components)):
            raise key_error(
                "common_cause",
                "needs components that all have the same law; nest the like ones as a system of their own, or put the "
                "common cause in series with them as one more component",
            )
        if self.common_cause and self.dependence:
            raise key_error("common_cause", "is given beside dependence; keep one of them")
        if self.structure == "standby" and not all(isinstance(leaf, Lifetime) for leaf in self._leaves):
            raise key_error("components", "of a standby system take over in time, so give each a law")
        if self.crews and not self.is_repaired:
            raise key_error("crews", "has nothing to repair; give the components an mttr, or remove it")
        return self

    @property
    def is_repaired(self) -> bool:
        """Whether any component has an `mttr`, at any depth."""
        return any(c.mttr or (isinstance(c.unit, Assembly) and c.unit.is_repaired) for c in self.components)

    @property
    def _standby_life(self) -> Lifetime:
        raise NotImplementedError

    @cached_property
    def _leaves(self) -> list[Lifetime | Fixed | States]:
        """The components that are not systems, at any depth, without their repeats."""
        units = [component.unit for component in self.components]
        return [leaf for unit in units for leaf in (unit._leaves if isinstance(unit, Assembly) else [unit])]

    @cached_property
    def _depth(self) -> int:
        return 1 + max((c.unit._depth for c in self.components if isinstance(c.unit, Assembly)), default=0)
