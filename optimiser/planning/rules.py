"""Each asset's best rule, among the policies that can say what to do next."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from optimiser.core.gaps import gap
from optimiser.core.messages.diagnostics import warn
from optimiser.core.messages.errors import InputError, OptimiserError, naming
from optimiser.core.messages.progress import counting
from optimiser.core.messages.text import percent
from optimiser.fleets import inputs
from optimiser.fleets.batching import answers_in_order
from optimiser.fleets.per_asset import solve_one
from optimiser.fleets.results import Asset, note_infeasible
from optimiser.fleets.rows import AssetTable
from optimiser.fleets.spec import FleetSpec
from optimiser.planning.cohorts import SolvedFleet
from optimiser.planning.states import States
from optimiser.problems.problem import select
from optimiser.solver.optimum import Progress

SAMPLE = 3
"""How many assets are also solved under the policies that cannot plan."""


def solve_rules(
    spec: FleetSpec,
    table: AssetTable,
    states: States,
    workers: int | None,
    scheduler: str | None,
    progress: Progress | None,
) -> SolvedFleet:
    plugins = {plugin.name: plugin for plugin in inputs.plugins_of(spec, table)}
    unable = frozenset(name for name, plugin in plugins.items() if not hasattr(plugin.policy, "next_action"))
    with naming(spec.file.label):
        _check_able(spec, unable)
    able, assets = replace(spec, excluded=unable), list[Asset]()
    with counting("assets", len(table)) as advance:
        for answers in answers_in_order(able, table, 0, workers, scheduler, list(plugins)):
            note_infeasible(answers)
            names = table.names(len(assets), len(assets) + len(answers))
            for row in answers.rows_with("caution").tolist():
                warn(
                    "asset-caution", f"{names[row] if table.keys else 'every asset'}: {answers.fields['caution'][row]}"
                )
            assets += answers.assets(names)
            advance(len(assets))
            if progress:
                progress("plan", len(assets), 0.0)
    for row, asset in enumerate(assets):
        error = asset.error and asset.error.replace("no other policy fits", "no policy that fits has a next action")
        states.errors[row] = states.errors[row] if states.is_out[row] else error or states.errors[row]
    fleet = SolvedFleet(able, table[:], assets, plugins, states)
    if unable:
        _warn_of_cheaper(spec, fleet, unable)
    return fleet


def _check_able(spec: FleetSpec, unable: frozenset[str]) -> None:
    fitting: Sequence[str] = []
    if spec.neighbour is not None:
        file, problem = spec.pose(spec.neighbour)
        fitting = [each.plugin.name for each in select(problem, spec.wanted(file))]
    if fitting and unable.issuperset(fitting):
        raise InputError(
            f"{' and '.join(fitting)} cannot say what to do next with a unit in service; plan by a policy that can, "
            "such as age or periodic-inspection"
        )


def _warn_of_cheaper(spec: FleetSpec, fleet: SolvedFleet, unable: frozenset[str]) -> None:
    solved = [row for row, asset in enumerate(fleet.assets) if asset.policy]
    sample = {fleet.rows.cells(row): fleet.assets[row].asset for row in solved[:: len(solved) // SAMPLE + 1][::-1]}
    for cells, name in sample.items():
        with suppress(OptimiserError):
            file, problem = spec.pose(cells)
            fitting = spec.worth_searching(file, problem, [each.plugin for each in select(problem, spec.wanted(file))])
            if unable.isdisjoint(plugin.name for plugin in fitting):
                continue
            best, *others = solve_one(spec, cells).studies
            planned = next((study for study in others if study.policy not in unable), None)
            if (
                best.policy in unable
                and planned
                and best.criterion == planned.criterion
                and gap(planned, best).distinct
            ):
                warn(
                    "cheaper-policy",
                    f"{best.policy} would cost {percent(1 - best.cost / planned.cost)} less than {planned.policy} in "
                    f"the long run{f' for {name}' if cells else ''}, but it cannot say what to do next",
                    option="policy",
                )
                return
