"""Prints solved studies."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from optimiser.cli.output import print_columns, print_facts, print_json, print_text
from optimiser.core.messages.text import assignments, percent, rounded

if TYPE_CHECKING:
    from optimiser.core.results import Evaluation, Study


def print_studies(studies: Sequence["Study"], as_json: bool) -> None:
    from optimiser.output.prose import facts

    if as_json:
        print_json({"studies": list(studies)})
        return
    best = studies[0]
    if best.unmet and len(studies) > 1:
        print_text(f"No policy meets the constraints. The cheapest of their nearest rules: {best.policy}", bold=True)
    else:
        label = "Best policy" if len(studies) > 1 else "Policy"
        print_text(f"{label}: {best.policy}{' (infeasible)' if best.unmet else ''}", bold=True)
    print_facts(facts(best))
    print_decision_table(best)
    if len(studies) > 1:
        print_text()
        _print_rivals(studies)


def print_decision_table(result: "Evaluation") -> None:
    columns = {
        heading: [rounded(cell) if isinstance(cell, float) else str(cell) for cell in cells]
        for heading, cells in result.decision_table.items()
    }
    if columns:
        print_text()
        print_columns(columns, left=len(columns))


def _print_rivals(studies: Sequence["Study"]) -> None:
    from optimiser.output.prose import cost_basis, cost_figure, measure_figure, saving, saving_on_today, units_of
    from optimiser.reporting.wording import failures_cell

    best = studies[0]
    per = f" {cost_basis(best.criterion, units_of(best))[1]}" if best.units and best.criterion == "rate" else ""
    rivals = [s is not best and s.criterion == best.criterion and not s.unmet for s in studies]
    columns = {
        "policy": [study.policy for study in studies],
        "parameters": [assignments(s.params) + ("" if s.status == "converged" else f" ({s.status})") for s in studies],
        f"cost{per}": [cost_figure(study) for study in studies],
        "saving on today": [saving_on_today(study) for study in studies],
        "fails every": [failures_cell(study) for study in studies],
        "availability": [measure_figure("availability", study.measures.get("availability")) for study in studies],
        "PFDavg": [measure_figure("pfd_avg", study.measures.get("pfd_avg")) for study in studies],
        f"{best.policy} saves": [
            percent(max(saving(best, study), 0)) * rival for study, rival in zip(studies, rivals, strict=True)
        ],
    }
    print_columns(columns, left=2)
