"""Checks of the numbers that a policy gives."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from optimiser.core.contract.space import Categorical, Floats, accept, decode, encode, increasing_vectors
from optimiser.core.contract.vectors import by_parameter, columns_of, flat, in_order
from optimiser.core.messages.errors import InputError, PolicyError
from optimiser.core.messages.text import assignments, percent, rounded
from optimiser.evaluation.calls import Refused, blaming
from optimiser.search.axes import axes_of
from optimiser.testing._subject import PRECISION, Inapplicable, Params, PolicyUnderTest, at, moved

ROUNDING = 1e-6
"""The share by which two exact results may differ."""
EFFORTS = ((2**16, 2.5), (2**20, 6.0))
"""Cycles and standard errors. A gap is real only if it shows at both, on separate draws."""
FORMULA_ERROR = 1e-4
STEPS = (1e-3, 1e-2, 0.05)
"""The steps to the neighbours of an optimum, as shares of each range."""


def finite(subject: PolicyUnderTest) -> str:
    points = list(subject.points(subject.inside, subject.outside))
    for method in subject.evaluators:
        for params in points:
            try:
                _check_finite(subject, method, params)
            except Refused as refusal:
                if method == subject.evaluators[0]:  # a search never runs the other
                    cure = "decline the whole problem in check(), or leave this point out of space()"
                    raise PolicyError(f"{refusal}; {cure}") from None
    if not subject.usable:
        raise PolicyError(
            "the cost is infinite at every point tried; give a point where it is not, as baseline() or hints"
        )
    _check_length(subject, subject.evaluators[0], subject.usable[0])
    return f"the cost is a number at {len(points)} points, the ends and limits among them"


def _check_finite(subject: PolicyUnderTest, method: str, params: Params) -> None:
    parameters = {key: kind for key, kind in subject.space.items() if not isinstance(kind, Categorical)}
    limited = any(flat(params)[key] in parameter.limits for key, parameter in parameters.items())
    try:
        subject.evaluate(method, params)
    except Refused:
        raise
    except PolicyError as error:
        cure = "at a limit, inf * 0 and inf - inf are NaN: use np.where, or drop it" if limited else "or narrow space()"
        raise PolicyError(f"{error}. Mend {method}() there{'; ' if limited else ', '}{cure}") from None


def _check_length(subject: PolicyUnderTest, method: str, params: Params) -> None:
    """A misspelt `length` passes for a measure, and the cost of a cycle then passes for a rate."""
    criterion = subject.policy.criterion()
    if criterion != "total" and "length" not in subject.call(subject.policy, method, params):
        raise PolicyError(
            f"{method}() gives no length, so its cost is a total, but criterion() says {criterion!r}; give "
            'Cycle(length=...), which is 1 if the cost is a rate already, or have criterion() return "total"'
        )


def arrays(subject: PolicyUnderTest) -> str:
    in_arrays = subject.formula.takes_arrays if "cycle" in subject.evaluators else []
    if not any(in_arrays):
        raise Inapplicable("no argument of cycle() comes in arrays")
    names = by_parameter(name for name, taken in zip(subject.space, in_arrays, strict=True) if taken)
    cure = f"use only elementwise operations, such as np.where and np.minimum, or annotate {', '.join(names)} float"
    if any(name not in subject.space for name in names):
        cure = f"a vector has a column for each candidate, so sum it with axis=0; otherwise {cure}"
    for shared in subject.inside[:2]:
        rows = np.where(in_arrays, np.concatenate([subject.inside[:8], subject.outside[:16]]), shared)
        rows = in_order(rows, increasing_vectors(subject.space))
        singly = [_figures(subject, row[np.newaxis]) for row in rows]
        try:
            together = _figures(subject, rows)
        except PolicyError as error:
            raise PolicyError(f"cycle() takes one point but not an array of them ({error}); {cure}") from None
        for key, values in together.items():
            alone = np.concatenate([figures.get(key, values[[row]]) for row, figures in enumerate(singly)])
            # A measure may be the small difference of two large numbers, and then has their rounding.
            floor = 0 if key == "cost" else 1e-3 * ROUNDING * np.abs(alone[np.isfinite(alone)]).max(initial=1)
            for row in np.flatnonzero(~np.isclose(values, alone, ROUNDING, floor, equal_nan=True)):
                raise PolicyError(
                    f"at {at(decode(subject.space, rows[row]))} the {key} is {rounded(alone[row], 8)} alone, but "
                    f"{rounded(values[row], 8)} in an array; {cure}"
                )
    return f"an array of {', '.join(names)} gives what its points give one at a time"


def _figures(subject: PolicyUnderTest, rows: Floats) -> dict[str, Floats]:
    """The cost and the measures of rows that differ only where `cycle` takes arrays, each from one call."""
    arguments: dict[str, object] = {**decode(subject.space, rows[0])}
    for name, columns in columns_of(subject.space).items():
        if np.any(subject.formula.takes_arrays[columns]):
            arguments[name] = rows[:, columns].T.copy()
    amounts = subject.call(subject.policy, "cycle", arguments)
    with blaming(subject.name, "to give each point one value of each measure"):
        measures = {key: np.broadcast_to(amounts[key], len(rows)) for key in amounts if key.startswith("measure ")}
    return {"cost": subject.formula(rows), **measures}


def agreement(subject: PolicyUnderTest) -> str:
    if len(subject.evaluators) < 2:
        raise Inapplicable("it has one evaluator for this problem")
    best, costs = encode(subject.space, subject.best.params), subject.formula(subject.inside)
    limits = [moved(best, index, limit) for index, axis in enumerate(axes_of(subject.space)) for limit in axis.limits]
    # The dearest points matter least to a user, and often take the longest to simulate.
    cheaper = subject.inside[np.argsort(costs)[: 2 * len(costs) // 3 : 5]]
    compared = 0
    for params in subject.points(np.array([best, *limits]), cheaper):
        with suppress(Refused):
            _check_agreement(subject, params)
            compared += 1
    if not compared:
        raise PolicyError("simulate() declines every point tried; check on a problem that it can simulate")
    return f"cycle() and simulate() agree at {compared} point{'s' if compared > 1 else ''}, the optimum first"


def _check_agreement(subject: PolicyUnderTest, params: Params) -> None:
    exact = subject.formula.evaluate(params)
    for stream, (cycles, errors) in enumerate(EFFORTS):
        simulated = subject.simulator(stream).evaluate(params, cycles)
        noise = errors * math.hypot(simulated.stderr, exact.stderr)
        if math.isclose(simulated.cost, exact.cost, rel_tol=FORMULA_ERROR, abs_tol=noise):
            return
    parts = f" ({assignments(exact.breakdown)} against {assignments(simulated.breakdown)})" if exact.breakdown else ""
    raise PolicyError(
        f"at {at(params)} cycle() gives a cost of {rounded(exact.cost, 6)}, but simulate() "
        f"{rounded(simulated.cost, 6)} +/- {rounded(simulated.stderr, 2)}{parts}; cycle() should return the means of "
        "the cost and of the length that simulate() draws, so compare each between the two"
    )


def optimum(subject: PolicyUnderTest) -> str:
    best, method = subject.best, subject.evaluators[0]
    centre = encode(subject.space, best.params)
    rows = np.array([centre, *_neighbours(subject, centre), *subject.inside])
    if method == "cycle":
        costs, margin = subject.formula(rows), ROUNDING * abs(best.cost)
    else:
        costs, margin = subject.simulator(1)(rows, max(best.cycles // 8, 2**11)), 2 * PRECISION * abs(best.cost)
    for rival in subject.points(rows[[row for row in np.argsort(costs)[:2] if costs[row] < costs[0] - margin]]):
        ours, theirs = (subject.evaluate(method, params, 16 * best.cycles) for params in (best.params, rival))
        if theirs.cost < ours.cost - margin - 6 * math.hypot(ours.stderr, theirs.stderr):
            cure = "give the narrow basin or kink as hints=[...] in space(), or narrow the range around it"
            if best.at_bound:
                stopped = " and ".join(by_parameter(best.at_bound))
                cure = f"widen {stopped} in space(), or declare that end as its minimum or maximum"
            share = percent(1 - theirs.cost / ours.cost) if ours.cost > 0 else rounded(ours.cost - theirs.cost)
            raise PolicyError(f"the search ended at {at(best.params)}, but {at(rival)} costs {share} less; {cure}")
    return f"no neighbour beats {assignments(best.params) or 'its only point'}, which costs {rounded(best.cost)}"


def _neighbours(subject: PolicyUnderTest, centre: Floats) -> Iterator[Floats]:
    """Steps along each axis, and its limits. They pass the end of a range only where that end stopped the search."""
    for index, (name, axis) in enumerate(zip(subject.space, axes_of(subject.space), strict=True)):
        value = float(np.clip(centre[index], axis.low, axis.high))
        values = [*axis.limits, value - 1, value + 1] if axis.whole else [*axis.limits]
        if not axis.ordered:
            values = list(range(int(axis.size)))
        elif axis.size > 1:
            span = math.log(axis.high / axis.low) if axis.log else axis.high - axis.low
            steps = span * np.array([*STEPS, *np.negative(STEPS)])
            near = value * np.exp(steps) if axis.log else value + steps
            values += (np.rint(near) if axis.whole else near).tolist()
        for other in dict.fromkeys(values):
            if other in axis.limits or axis.low <= other <= axis.high or name in subject.best.at_bound:
                with suppress(InputError):
                    row = moved(centre, index, other)
                    accept(subject.space, decode(subject.space, row))
                    yield row
