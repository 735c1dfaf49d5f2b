"""What the page says about one problem."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from optimiser.analysis.comparison import Ranked, ranked
from optimiser.analysis.differences import dotted, problems_of, shown
from optimiser.core.diagnostics import log
from optimiser.core.errors import InputError, OptimiserError
from optimiser.core.gaps import gap
from optimiser.core.names import bare_name
from optimiser.core.results import History, Study
from optimiser.core.text import assignments, percent, rounded
from optimiser.output.prose import UNITS, baseline_rule, facts, saving, span
from optimiser.problems.problem import uncharged
from optimiser.reporting import optimum_charts, ranking_charts
from optimiser.reporting.landscape import Landscape, posed_again
from optimiser.reporting.wording import availability_cell, cautions, doubts, failures_cell, spending_table, verdicts
from optimiser.runs import queries
from optimiser.store.location import StoreLocation

MAX_BARS = 16
SAID_ELSEWHERE = ("What to do", "Parameters", "Cost", "Leeway", "Failures", "Caution")


def section(studies: Sequence[Study], store: StoreLocation, in_store: Collection[str], charted: bool) -> dict[str, Any]:
    """The studies are of one problem and one criterion."""
    ranking = ranked(studies)
    best, names = ranking[0].study, _names([place.study for place in ranking])
    history = _history(best, store) if charted and best.name in in_store else None
    around = _around(best, history) if charted and math.isfinite(best.cost) else {}
    meanings, helps = around.get("meanings", {}), around.get("helps", {})
    leading = dict(zip(names[:MAX_BARS], (place.study for place in ranking), strict=False))
    itemised = {name: study for name, study in leading.items() if study.breakdown}
    parts, spent = spending_table(list(itemised.values()))
    unused = _uncharged(studies)
    return {
        "name": ", ".join(list(dict.fromkeys(bare_name(study.name, study.policy) for study in studies))[:3]),
        "best": best,
        "cost": rounded(best.cost),
        "unit": UNITS[best.criterion],
        "figures": list(_figures(ranking[0])),
        "rivals": _rivals(ranking, names),
        "cautions": _cautions(best),
        "facts": [(label, text) for label, text in facts(best) if label not in SAID_ELSEWHERE],
        "settings": [_setting(best, name, helps.get(name, "")) for name in best.params],
        "rows": [_row(*row) for row in zip(ranking, names, verdicts(ranking), strict=True)],
        "ranking_chart": ranking_charts.ranking_chart(leading) if charted and len(ranking) > 1 else None,
        "breakdown_chart": ranking_charts.breakdown_chart(itemised, parts) if charted and parts else None,
        "parts": parts,
        "spending": dict(zip(itemised, spent, strict=True)),
        "around": around,
        "progress_chart": optimum_charts.progress_chart(best, history) if history and around else None,
        "inputs": [
            (key, shown(key, value), "" if isinstance(value, str) else meanings.get(key, ""), unused.get(key, ""))
            for key, value in problems_of(studies)[0].inputs.items()
        ],
        "versions": sorted({f"{name} {version}" for study in studies for name, version in study.versions.items()}),
    }


def _names(studies: Sequence[Study]) -> list[str]:
    """The shortest that tell them apart."""
    for names in ([study.policy for study in studies], [study.name for study in studies]):
        if len(set(names)) == len(names):
            return names
    return [f"{study.name} ({rank})" for rank, study in enumerate(studies, 1)]


def _uncharged(studies: Sequence[Study]) -> dict[str, str]:
    """For each cost that some of the policies did not charge, a note that names them."""
    policies: dict[str, list[str]] = {}
    for study in {study.policy: study for study in studies}.values():
        try:
            _, problem, candidate = posed_again(study)
            keys = uncharged(study.policy, candidate.policy, problem)
        except OptimiserError:  # the policy is gone, but parts that are all named after prices still tell
            prices = study.problem.get("costs", {})
            keys = (
                [key for key in prices if key not in study.breakdown]
                if study.breakdown and study.breakdown.keys() <= prices.keys()
                else []
            )
        for key in keys:
            policies.setdefault(f"costs.{key}", []).append(study.policy)
    return {key: f"not charged by {', '.join(names)}" for key, names in policies.items()}


def _history(study: Study, store: StoreLocation) -> History | None:
    try:
        history = queries.history(study.name, store=store)
    except InputError as error:
        log.warning("the report leaves out the search's progress: %s", error)
        return None
    return history if history.names and len(history.costs) > 1 else None


def _around(study: Study, history: History | None) -> dict[str, Any]:
    """The charts of the cost around the optimum: from the policy if it can, or else from the stored history."""
    try:
        landscape = Landscape(study)
        curves = landscape.curves()
        surface = landscape.surface(curves)
    except OptimiserError as error:
        reason = error.fault
        log.warning("%s: the report cannot work out its curves, and shows only what was stored: %s", study.name, reason)
        return {"lost": reason, "curves": history and optimum_charts.tried_chart(study, history)}
    return {
        "curves": curves and optimum_charts.curves_chart(study, curves, landscape.space),
        "contour": surface and optimum_charts.contour_chart(study, surface),
        "pair": surface and (surface.across.name, surface.up.name),
        "cycles": landscape.cycles,
        "meanings": landscape.meanings,
        "helps": {name: parameter.help for name, parameter in landscape.space.items()},
    }


def _figures(place: Ranked) -> Iterator[tuple[str, str]]:
    study, ends = place.study, ranking_charts.interval(place.study)
    yield rounded(study.cost), f"cost {UNITS[study.criterion]}" + (f" (95%: {_between(ends)})" if ends else "")
    baseline = study.baseline
    if baseline and math.isfinite(baseline.cost) and gap(baseline, study).distinct:
        yield percent(saving(study, baseline)), f"less than: {baseline_rule(study, baseline)}"
    if (between := failures_cell(study)) not in ("", "never"):
        yield between, "units of time between failures"
    if place.availability is not None:
        yield availability_cell(place.availability), "of the time in working order"


def _rivals(ranking: Sequence[Ranked], names: Sequence[str]) -> str:
    if len(ranking) == 1:
        return ""
    text = f"It is the cheapest of the {len(ranking)} compared."
    if equals := [name for name, place in zip(names[1:], ranking[1:], strict=True) if not place.distinct]:
        noisy = any(place.study.stderr for place in ranking if not place.distinct)
        costs = "costs" if len(equals) == 1 else "cost"
        how = "as little, as far as simulation can tell" if noisy else "the same"
        text = f"None of the {len(ranking)} compared is cheaper, but {' and '.join(equals[:4])} {costs} {how}: "
        text += "choose whichever is easiest to follow."
    if dearer := [(name, place.excess) for name, place in zip(names, ranking, strict=True) if place.distinct]:
        text += f" The next best, {dearer[0][0]}, costs {percent(dearer[0][1])} more."
    return text


def _cautions(study: Study) -> list[str]:
    said = [text for label, text in facts(study) if label == "Caution"]
    return list(dict.fromkeys([*said, *cautions(study)]))


def _setting(study: Study, name: str, help: str) -> Mapping[str, str]:
    value = study.params[name]
    return {
        "name": name,
        "help": help,
        "value": rounded(value) if isinstance(value, float) else str(value),
        "leeway": _stretch(study.near_optimal.get(name)),
        "interval": _stretch(study.intervals.get(name)),
    }


def _stretch(ends: Sequence[float] | None) -> str:
    return span(ends).replace("= ", "only ").removeprefix("from ") if ends else ""


def _row(place: Ranked, name: str, verdict: str) -> Mapping[str, Any]:
    study, ends = place.study, ranking_charts.interval(place.study)
    return {
        "rank": place.rank,
        "name": name,
        "study": study,
        "notes": list(dict.fromkeys([*_cautions(study), *doubts(study)])),
        "params": assignments(study.params),
        "restricted": assignments(dict(dotted(study.space))),
        "cost": rounded(study.cost),
        "interval": _between(ends) if ends else "",
        "excess": verdict,
        "failures": failures_cell(study),
        "availability": availability_cell(place.availability),
    }


def _between(ends: Sequence[float]) -> str:
    """With enough digits to tell the ends apart."""
    digits = next((digits for digits in range(4, 9) if rounded(ends[0], digits) != rounded(ends[1], digits)), 4)
    return f"{rounded(ends[0], digits)} to {rounded(ends[1], digits)}"
