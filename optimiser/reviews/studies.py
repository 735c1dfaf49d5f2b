"""Keeps each item of a review as a study of the age policy, and reads an older review's verdicts back."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any, Self

import numpy as np

from optimiser.core.measures import with_derived
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.progress import counted_through
from optimiser.core.messages.text import counted, nearest
from optimiser.core.names import MAX_STORED_LENGTH, check_name, unused
from optimiser.core.results import Evaluation, History, Study
from optimiser.core.settings import Search
from optimiser.core.units import Units
from optimiser.fitting.lives.posterior import Posterior
from optimiser.fitting.priors import in_words, uncertain_table
from optimiser.models.lifetime.uncertain import POSTERIOR
from optimiser.reviews.costs import JobCosts
from optimiser.reviews.decisions import AgeReplacement
from optimiser.reviews.results import EarlierVerdict, Review, ReviewItem
from optimiser.reviews.running import Reviewed
from optimiser.solver.optimum import versions
from optimiser.store.database import Store
from optimiser.store.format import Entry, Unreadable, decode_study
from optimiser.store.location import StoreLocation

TAG = "review"
MAX_REVIEW_NAME, MAX_PIECE = 200, 140


class ReviewStore:
    """Refuses a name in use, or an older review that is not there, before the work is done."""

    def __init__(
        self, store: StoreLocation, name: str | None, default: str, replace: bool, against: str | None
    ) -> None:
        self._name, self._replace, self._against = default if name is None else name, replace, against
        self._may_suffix = name is None and not replace
        check_name(self._name, MAX_REVIEW_NAME)
        self._store = Store(store)

    def __enter__(self) -> Self:
        try:
            self._store.check_writable(self._name, ["age"], "suffix")
            summaries = self._store.summaries()
            if not (self._may_suffix or self._replace) and _items_of(self._name, summaries):
                raise InputError(
                    f"the name {self._name!r} is in use; choose another --name, or overwrite it with --replace"
                )
            self._earlier = {} if self._against is None else self._verdicts(self._against, summaries)
        except BaseException:
            self._store.__exit__()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        self._store.__exit__(*exception)

    def put(self, reviewed: Reviewed) -> Review:
        """Returns the review with its name, its studies' names and the earlier verdicts."""
        summaries, review = self._store.summaries(), reviewed.review
        name = self._name
        if self._may_suffix:
            name = unused(name, {*summaries, *(each.rsplit("/", 2)[0] for each in summaries)})
        items, entries = [], dict[str, Entry]()
        for item, posterior in counted_through(list(zip(review.items, reviewed.posteriors, strict=True)), "studies"):
            item = replace(item, earlier=self._earlier.get(_key(item.group, item.part)))
            if item.decided and posterior is not None:
                full = f"{name}/{_piece(item.group)}/{_piece(item.part)}"[:MAX_STORED_LENGTH]
                item = replace(item, study=unused(full, entries) if full in entries else full)
                entries[str(item.study)] = _entry(item, posterior, reviewed, name)
            items.append(item)
        if entries:
            self._store.put(list(entries.values()), self._replace)
        if self._replace:
            self._store.delete([each for each in _items_of(name, summaries) if each not in entries])
        return replace(review, name=name, items=tuple(items), against=self._against)

    def _verdicts(self, name: str, summaries: Mapping[str, str]) -> dict[tuple[str, str], EarlierVerdict]:
        found = _items_of(name, summaries).values()
        if not found:
            names = {each.rsplit("/", 2)[0] for each in summaries if each.count("/") > 1}
            raise InputError(f"store {self._store.label} has no review named {name!r}; {nearest(name, names)}")
        fields = EarlierVerdict.__dataclass_fields__
        return {_key(each["group"], each["part"]): EarlierVerdict(*(each[key] for key in fields)) for each in found}


def _key(group: str, part: str) -> tuple[str, str]:
    return group.casefold(), part.casefold()


def _piece(text: str) -> str:
    """A user's text, as one step of a study's name."""
    return re.sub(r"[/\x00-\x1f\x7f-\x9f\ud800-\udfff]", "-", text)[:MAX_PIECE]


def _items_of(name: str, summaries: Mapping[str, str]) -> dict[str, Mapping[str, Any]]:
    """What that review said of each item, by its study's name."""
    items = {}
    for full in (full for full in summaries if full.startswith(f"{name}/") and full.rsplit("/", 2)[0] == name):
        try:
            said = decode_study(full, summaries[full]).records.get("lifetime", {}).get(TAG)
        except Unreadable:
            continue
        if said:
            items[full] = said
    return items


def _entry(item: ReviewItem, posterior: Posterior, reviewed: Reviewed, name: str) -> Entry:
    evidence, review = item.evidence, reviewed.review
    assert evidence
    assert evidence.curve
    assert evidence.best_age
    costs = JobCosts(evidence.planned_cost or 0, evidence.failure_cost or 0, ())
    units = Units(time="years", currency=review.currency)
    best, never, today = _evaluations(
        AgeReplacement(posterior, costs), [evidence.best_age, math.inf, item.current_age], units
    )
    lifetime = uncertain_table("weibull", posterior)
    jobs = f"{counted(item.failures, 'failure')} and {counted(item.planned, 'planned replacement')}"
    reading = {
        "file": reviewed.plant.records.label,
        "path": None,
        "sha256": reviewed.plant.records.sheet.sha256,
        "summary": f"{jobs} of {item.part} in the group {item.group}, with {counted(item.assets, 'asset')} in service",
        "given": {"prior": {key: list(ends) for key, ends in review.prior.items()}},
        "columns": dict(review.reading.columns),
        "counts": {"assets": item.assets, "failed": item.failures, "preventive": item.planned},
        "fixed": [],
        "supplied": [],
        "ranking": [],
        "cautions": [],
        "fitted": in_words("weibull", posterior),
        POSTERIOR: lifetime.pop(POSTERIOR),
        TAG: {key: getattr(item, key) for key in ("group", "part", *EarlierVerdict.__dataclass_fields__)},
    }
    cautions = tuple(note[0].lower() + note[1:].removesuffix(".") for note in item.notes)
    advice = best.advice
    if item.age != evidence.best_age:
        advised = "Keep to what is done today." if item.verdict == "keep" else f"Go only to {units.age(item.age)}."
        advice = f"{advised} {item.reason} The figures are for the rule that looks best: {advice}"
    study = Study(
        **{**vars(best), "advice": advice, "cautions": cautions},
        name=str(item.study),
        status="converged",
        baseline=never,
        current=today,
        tags=tuple(dict.fromkeys((TAG, name))),
        problem={"lifetime": lifetime, "costs": {"preventive": costs.preventive, "corrective": costs.corrective}},
        records={"lifetime": reading},
        search=Search().model_dump(exclude={"seed"}),
        seed=Search().seed,
        evaluations=1,
        versions=versions(),
        created=datetime.now(UTC).isoformat(timespec="seconds"),
    )
    return Entry(study, History(("s",), np.array([[evidence.best_age]]), np.array([best.cost])))


def _evaluations(policy: AgeReplacement, ages: list[float], units: Units) -> list[Evaluation]:
    """For one asset. Solving each item through the policy itself gives the same, far more slowly."""
    weights, costs, evaluations = policy.posterior.weights, policy.costs, []
    for age, failures, length in zip(ages, *policy.cycles(np.array(ages)), strict=True):
        parts = {"preventive": costs.preventive * (1 - failures), "corrective": costs.corrective * failures}
        breakdown = {key: float(part / length @ weights) for key, part in parts.items()}
        measures = with_derived({"cycle_length": length, "failures": failures})
        advice = f"Replace the unit at age {units.age(age)}, or sooner if it fails."
        evaluations.append(
            Evaluation(
                policy="age",
                params={"s": age},
                cost=sum(breakdown.values()),
                stderr=0.0,
                criterion="rate",
                measures={key: float(values @ weights) for key, values in measures.items() if key != "availability"},
                breakdown=breakdown,
                advice=advice if age < math.inf else "Never replace early: run the unit until it fails.",
                units=units._written(),
                annual_cost=sum(breakdown.values()),
            )
        )
    return evaluations
