"""Systems worked out from their definitions, state by state."""

import itertools
from decimal import Decimal, localcontext

import numpy as np


def works(system, state):
    n, k, structure = len(state), system.get("k"), system["structure"]
    if structure in ("series", "parallel"):
        return all(state) if structure == "series" else any(state)
    if structure == "paths":
        return any(all(state[number - 1] for number in path) for path in system["paths"])
    good = system.get("kind", "good") == "good"
    hits = [bool(up) == good for up in state]
    if structure == "k-out-of-n":
        return (sum(hits) >= k) == good
    starts = range(n if system.get("circular") else n - k + 1)
    return any(all(hits[(start + i) % n] for i in range(k)) for start in starts) == good


def states(n):
    return list(itertools.product([0, 1], repeat=n))


def copula(dependence, u):
    if dependence is None or min(u, default=0) == 0:
        return np.prod(u) if u else Decimal(1)
    theta = Decimal(dependence["theta"])
    if dependence["copula"] == "clayton":
        base = sum(x**-theta - 1 for x in u) + 1
        return base ** (-1 / theta) if base > 0 else Decimal(0)
    if dependence["copula"] == "gumbel":
        return (-(sum((-x.ln()) ** theta for x in u) ** (1 / theta))).exp()
    whole = (-theta).exp() - 1
    return -(1 + whole * np.prod([((-theta * x).exp() - 1) / whole for x in u])).ln() / theta


def law(reliabilities, dependence=None, digits=40):
    """The chance of each state, by inclusion and exclusion in long decimals."""
    with localcontext(prec=digits):
        joined = int((dependence or {}).get("joins") == "survival")
        u = [+Decimal(r) if joined else 1 - Decimal(r) for r in reliabilities]
        chances = {
            s: copula(dependence, [x for x, up in zip(u, s, strict=True) if up == joined]) for s in states(len(u))
        }
        for i in range(len(u)):
            for state in chances:
                if state[i] != joined:
                    chances[state] -= chances[(*state[:i], joined, *state[i + 1 :])]
        return {state: float(chance) for state, chance in chances.items()}


def reliability(system, chances, forced=None, outcome=True):
    def altered(state):
        return [(forced or {}).get(i, up) for i, up in enumerate(state)]

    return sum(chance for state, chance in chances.items() if works(system, altered(state)) == outcome)


def minimal_sets(system, n, paths):
    def suffices(members):
        return works(system, [(i in members) == paths for i in range(n)]) == paths

    subsets = (set(members) for size in range(1, n + 1) for members in itertools.combinations(range(n), size))
    return [members for members in subsets if suffices(members) and not any(suffices(members - {i}) for i in members)]
