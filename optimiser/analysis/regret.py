"""What it costs to keep a decision when the inputs behind it are wrong."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

from optimiser.analysis.outputs import check_outputs
from optimiser.analysis.perturbation import InputPerturber
from optimiser.analysis.results import WORST_MIX, Regret, Sensitivity
from optimiser.cluster.parallel import check_cluster
from optimiser.core.contract.space import Value
from optimiser.core.gaps import gap
from optimiser.core.messages.diagnostics import warn, with_diagnostics, without_repeats
from optimiser.core.messages.errors import InputError, naming
from optimiser.core.results import Evaluation, Study
from optimiser.output.guard import Target
from optimiser.output.spreadsheets import write_csv
from optimiser.problems.problem import Candidate
from optimiser.problems.studyfile import Source
from optimiser.solver.optimum import Progress
from optimiser.solver.solving import Policies, optimise_all, prepare
from optimiser.solver.variants import Solution, Variant, rough_costs, solve_variants, varied

Changes: TypeAlias = Mapping[str, float]
Trial: TypeAlias = tuple[str, float, Changes]
"""A regret's `input` and `change`, and the share by which each key moves."""


@with_diagnostics
def sensitivity(
    source: Source,
    *,
    by: float = 0.1,
    inputs: str | Sequence[str] = (),
    policy: Policies = None,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    plot: Target | None = None,
    csv: Target | None = None,
    progress: Progress | None = None,
) -> Sensitivity:
    """The `Sensitivity` of the cheapest policy's decision to moving the `inputs`, or else all, by the share `by`.

    `plot` and `csv` name files to write. `source`, `policy`, `overrides`, `seed`, `workers`, `scheduler` and `progress`
    are as in `solve`.
    """
    if not 0 < by < 1:
        raise InputError(f"by is {by}; it should be a share between 0 and 1, such as 0.1 for 10%")
    check_cluster(workers, scheduler)
    wanted = [inputs] if isinstance(inputs, str) else list(inputs)
    file, problem, candidates = prepare(source, policy, overrides, seed)
    check_outputs(plot, csv, [file])
    perturbers = {candidate.plugin.name: InputPerturber(file, problem, candidate) for candidate in candidates}
    with naming(file.label):
        if len({candidate.policy.criterion() for candidate in candidates}) > 1:
            raise InputError(f"the costs of {', '.join(perturbers)} are of different kinds; choose one with --policy")
        max(perturbers.values(), key=lambda perturber: len(perturber.values)).chosen(wanted)
    with without_repeats():
        nominal = optimise_all(file, problem, candidates, progress=progress)[0][0]
        if nominal.status == "interrupted":
            raise KeyboardInterrupt
        if len(candidates) > 1:
            warn(
                "one-policy-examined",
                f"this examines {nominal.policy}, the cheapest of {len(perturbers)} policies; --policy names another",
                option="policy",
            )
        perturber = perturbers[nominal.policy]
        with naming(file.label):
            keys, skipped = _keys(perturber, wanted)
        candidate = next(candidate for candidate in candidates if candidate.plugin.name == nominal.policy)
        run = partial(solve_variants, task="sensitivity", workers=workers, scheduler=scheduler, progress=progress)
        trials = _Trials(perturber, candidate, nominal, run)
        single = _ranked(trials.regrets([(key, change, {key: change}) for key in keys for change in (-by, by)]))
        together = trials.together(keys, single, by) if len(keys) > 1 else []
    result = Sensitivity(nominal, {key: perturber.values[key] for key in keys}, tuple(single), tuple(together), skipped)
    if csv is not None:
        write_csv(csv, result._rows())
    if plot is not None:
        from optimiser.analysis.tornado import plot_tornado

        plot_tornado(result, plot)
    return result


def _keys(perturber: InputPerturber, wanted: Sequence[str]) -> tuple[list[str], dict[str, str]]:
    chosen = perturber.chosen(wanted)
    skipped = {key: reason for key in chosen if (reason := perturber.obstacle(key))}
    if not wanted:
        skipped |= dict.fromkeys(perturber.limits, "it is a limit that was chosen, and no estimate")
    for key in wanted:
        if key in skipped:
            warn("input-skipped", f"{key} is skipped: {skipped[key]}; `optimiser sweep` can try other values")
    for key in chosen:
        if key.endswith(".mu"):
            warn(
                "input-is-logarithm",
                f"{key} is a logarithm, so the effect of moving it by a share depends on the unit of time",
                technical=True,
            )
    return [key for key in chosen if key not in skipped], skipped


@dataclass(frozen=True)
class _Trials:
    perturber: InputPerturber
    candidate: Candidate
    nominal: Study
    run: Callable[[Sequence[Variant]], Iterable[Solution]]

    def regrets(self, trials: Sequence[Trial]) -> list[Regret]:
        values = [self.perturber.moved(changes) for _, _, changes in trials]
        results = self.run([self._variant(moved) for moved in values]) if trials else []
        return [_regret(*trial[:2], moved, r) for trial, moved, r in zip(trials, values, results, strict=True)]

    def together(self, keys: Sequence[str], single: Sequence[Regret], by: float) -> list[Regret]:
        """Errors that all go one way can cancel: if every price is 10% higher, the best decision is the same.

        So the worst mix of directions is sought too, from both sides of the input that matters most: fit the
        directions to a rival decision, take the best decision there as the rival, and do both once more.
        """
        sides = [(dict.fromkeys(keys, r.change), r.best_params) for r in single if r.input == single[0].input]
        first = _distinct([self._favouring(rival, mix) for mix, rival in sides])
        uniform = [("all down", -by, dict.fromkeys(keys, -by)), ("all up", by, dict.fromkeys(keys, by))]
        down, up, *mixed = self.regrets([*uniform, *((WORST_MIX, by, mix) for mix in first)])
        second = _distinct([self._favouring(r.best_params, mix) for mix, r in zip(first, mixed, strict=True)])
        mixed += self.regrets([(WORST_MIX, by, mix) for mix in second if mix not in first])
        worst = replace(_ranked([*mixed, down, up])[0], input=WORST_MIX, change=by)
        return _ranked([worst, down, up])

    def _favouring(self, rival: Mapping[str, Value], mix: Changes) -> Changes:
        """Turns each input round if the rival then gains more on the nominal decision, or as much at more cost."""

        def gain(changes: Changes) -> tuple[float, float]:
            kept, other = rough_costs(self._variant(self.perturber.moved(changes)), rival, self.nominal.cycles)
            return round((kept - other) / abs(other), 12) if 0 < abs(other) < math.inf else 0.0, kept

        most = gain(mix)
        for key in mix:
            turned = {**mix, key: -mix[key]}
            gained = gain(turned)
            if gained > most:
                mix, most = turned, gained
        return mix

    def _variant(self, values: Changes) -> Variant:
        return Variant.of(varied(self.perturber.file, values), self.candidate, decision=self.nominal.params)


def _ranked(regrets: Sequence[Regret]) -> list[Regret]:
    return sorted(regrets, key=lambda regret: (-regret.regret, not regret.unmet))


def _distinct(mixes: Sequence[Changes]) -> list[Changes]:
    return [mix for index, mix in enumerate(mixes) if mix not in mixes[:index]]


def _regret(name: str, change: float, values: Changes, result: Solution) -> Regret:
    kept, found = result.kept, result.best
    assert kept
    # The nominal decision is a candidate too, which a noisy or a budgeted search may fail to match.
    regret, distinct = gap(kept, found)
    best: Evaluation = found if kept.unmet or distinct or (regret and kept.stderr) else kept
    return Regret(
        input=name,
        change=change,
        values=values,
        cost=kept.cost,
        stderr=kept.stderr,
        best_params=best.params,
        best_cost=best.cost,
        best_stderr=best.stderr,
        regret=gap(kept, best).excess,
        distinct=distinct,
        status=found.status,
        unmet=kept.unmet,
        cautions=tuple(dict.fromkeys(kept.cautions + best.cautions)),
    )
