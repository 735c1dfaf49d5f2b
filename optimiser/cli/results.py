"""Prints solved studies."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from optimiser.cli.output import print_facts, print_json, print_table, print_text
from optimiser.core.text import assignments, percent, rounded

if TYPE_CHECKING:
    from optimiser.core.results import Study


def print_studies(studies: Sequence["Study"], as_json: bool) -> None:
    from optimiser.output.prose import cost_figure, facts, saving, time_between_failures

    if as_json:
        print_json({"studies": studies})
        return
    best = studies[0]
    print_text(f"{'Best policy' if len(studies) > 1 else 'Policy'}: {best.policy}", bold=True)
    print_facts(facts(best))
    if len(studies) > 1:
        rows = [
            (
                study.policy,
                assignments(study.params) + ("" if study.status == "converged" else f" ({study.status})"),
                cost_figure(study),
                "" if (between := time_between_failures(study)) is None else rounded(between, 3),
                percent(max(saving(best, study), 0)) if study is not best and study.criterion == best.criterion else "",
            )
            for study in studies
        ]
        headers = ("policy", "parameters", "cost", "fails every", f"{best.policy} saves")
        print_text()
        print_table(headers, rows, right=headers[2:])
