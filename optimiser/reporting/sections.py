"""What the page says about one problem."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from optimiser.analysis.comparison import ranked
from optimiser.core.contract.vectors import flat
from optimiser.core.gaps import gap
from optimiser.core.measures import availability_of
from optimiser.core.messages.diagnostics import screened, warn
from optimiser.core.messages.errors import OptimiserError
from optimiser.core.messages.text import assignments
from optimiser.core.names import bare_name
from optimiser.core.results import Evaluation, History, Study
from optimiser.output.prose import span
from optimiser.output.scales import CostScale
from optimiser.reporting.appendix import appendix
from optimiser.reporting.charts import ranking as ranking_charts, trade_off
from optimiser.reporting.charts.pictures import embedded
from optimiser.reporting.charts.rule import rule_chart, rule_rows
from optimiser.reporting.decision import TODAY, between, current_of, decision
from optimiser.reporting.evidence import evidence
from optimiser.reporting.wording import availability_cell, failures_cell, pfd_cell, spending_table, verdict, verdicts
from optimiser.solver.optimum import Progress

MAX_BARS = 16


def section(
    studies: Sequence[Study], history: History | None, charted: bool, progress: Progress | None
) -> dict[str, Any]:
    """The studies are of one problem, in the same units and of one criterion. `history` is the best one's."""
    ranking = ranked(studies)
    ordered = [place.study for place in ranking]
    best, names = ordered[0], option_names(ordered)
    scale = CostScale.of(best.units, best.criterion)
    summary = decision(ranking, names, scale)
    details = appendix(ordered, history, charted, progress)
    rows = [
        _row("" if place.study.unmet else str(place.rank), name, place.study, excess, scale)
        for place, name, excess in zip(ranking, names, verdicts(ranking), strict=True)
    ]
    leading: dict[str, Evaluation] = dict(zip(names[:MAX_BARS], ordered, strict=False))
    today = current_of(best)
    if today:
        leading[TODAY] = today
        rows.append(_row("", TODAY, today, _verdict_on(today, best), scale))
    itemised = {name: result for name, result in leading.items() if result.breakdown}
    parts, spent = spending_table(list(itemised.values()))
    helps, rule = details["around"].get("helps", {}), summary["rule"]
    chart = rule_chart(rule.decision_table) if charted else None
    return {
        **summary,
        **details,
        "name": ", ".join(list(dict.fromkeys(bare_name(study.name, study.policy) for study in studies))[:3]),
        "best": best,
        "per": scale.per,
        "rule_rows": rule_rows(rule.decision_table),
        "rule_chart": embedded(chart) if chart else None,
        "front": _front(best, progress) if charted and "lost" not in details["around"] else None,
        "settings": [_setting(best, name, helps.get(name, "")) for name in flat(best.params)]
        * (rule is best and not best.unmet),
        "rows": rows,
        "ranking_chart": charted and len(leading) > 1 and embedded(ranking_charts.ranking_chart(leading, scale, rule)),
        "breakdown_chart": charted and parts and embedded(ranking_charts.breakdown_chart(itemised, parts, scale)),
        "parts": parts,
        "spending": dict(zip(itemised, spent, strict=True)),
        "evidence": list(evidence(best, charted)),
    }


def option_names(studies: Sequence[Study]) -> list[str]:
    """The shortest that tell them apart."""
    for names in ([study.policy for study in studies], [study.name for study in studies]):
        if len(set(names)) == len(names):
            return names
    return [f"{study.name} ({rank})" for rank, study in enumerate(studies, 1)]


def _front(study: Study, progress: Progress | None) -> dict[str, Any] | None:
    constraint = trade_off.leading_constraint(study)
    if constraint is None or not study.params or not math.isfinite(study.cost):
        return None
    try:
        with screened(lambda record: False):  # its warnings would be about limits that the user never set
            front = trade_off.pareto_front(study, constraint, progress)
    except OptimiserError as error:
        warn("report-incomplete", f"{study.name}: the report leaves out the price of the limit: {error.fault}")
        return None
    return {"chart": embedded(trade_off.front_chart(study, constraint, front))}


def _setting(study: Study, name: str, help: str) -> Mapping[str, str]:
    return {
        "name": help[:1].upper() + help[1:] or name,
        "value": _in_words(assignments({name: flat(study.params)[name]}).removeprefix(f"{name} = ")),
        "leeway": _stretch(study.near_optimal.get(name)),
        "interval": _stretch(study.intervals.get(name)),
    }


def _stretch(ends: Sequence[float] | None) -> str:
    return _in_words(span(ends).replace("= ", "only ").removeprefix("from ")) if ends else ""


def _in_words(figures: str) -> str:
    if figures in ("inf", "only inf"):
        return "no limit"
    return figures.replace(" to inf", " or more")


def _verdict_on(today: Evaluation, best: Study) -> str:
    if today.unmet:
        return "infeasible"
    if best.unmet or gap(best, today).distinct:
        return ""
    return verdict(*gap(today, best), bool(today.stderr or best.stderr))


def _row(rank: str, name: str, result: Evaluation, excess: str, scale: CostScale) -> Mapping[str, Any]:
    ends = ranking_charts.interval(result)
    return {
        "rank": rank,
        "name": name,
        "advice": result.advice,
        "cost": scale.money(result.cost),
        "interval": between(ends, scale) if ends else "",
        "drawn": isinstance(result, Study) and "cost" in result.intervals,
        "excess": excess,
        "failures": failures_cell(result),
        "availability": "" if pfd_cell(result) else availability_cell(availability_of(result.measures)),
        "pfd": pfd_cell(result),
    }
