"""Copulas as mixtures: given some hidden common cause, the components are independent.

So one method serves every figure of every structure, at a cost that is not exponential in the components.
A copula here joins the second of the two chances, that of having failed.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from optimiser.core.contract.space import Floats
from optimiser.models.system.chances import Chances, Figure, complement, from_log_hazard, log_hazard, log_sum, settled
from optimiser.models.system.diagram import Indices
from optimiser.models.system.numerics import log_integral, log_mean
from optimiser.models.system.stable import log_stable_density


class Copula:
    """Independence."""

    nodes = 1
    """About how many values of the hidden cause a case takes."""
    exchangeable = True
    """If not, each component is a group of its own."""
    sampled = False
    rounding = 0.0
    """The absolute error of the first of the two chances, if that is not relative."""

    def expect(self, figure: Figure, marginals: Chances, batch: Indices) -> Floats:
        """The log of the figure's mean over the hidden cause. If that is sampled, each case names its batch."""
        return figure(marginals)

    def in_the_tails(self) -> "Copula":
        """A copula that is accurate however small the chances, and as near this one there as may be."""
        return self


@dataclass
class CommonCause(Copula):
    """The beta-factor model: a share of the like components' hazard is one shock, which fails them all."""

    share: float
    nodes = 2

    def expect(self, figure: Figure, marginals: Chances, batch: Indices) -> Floats:
        works = marginals[0]
        alone = (1 - self.share) * works if self.share < 1 else np.zeros_like(works)
        unshocked = self.share * works[0]
        all_failed = np.array([np.full_like(works, -np.inf), np.zeros_like(works)])
        spared = figure(np.array([alone, complement(alone)]))
        return np.asarray(np.logaddexp(unshocked + spared, complement(unshocked) + figure(all_failed)))


def over_nodes(figure: Figure, conditional: Chances) -> Floats:
    """A figure of chances that have an axis of nodes after that of the cases."""
    return figure(conditional.reshape(*conditional.shape[:2], -1)).reshape(-1, *conditional.shape[2:])


class OneFactor(Copula):
    """The cause is one number, which is integrated out."""

    nodes = 500

    def expect(self, figure: Figure, marginals: Chances, batch: Indices) -> Floats:
        thresholds = self._thresholds(marginals)

        def weighted(x: Floats, case: Indices | slice, log_weight: Floats) -> Floats:
            # A last figure of 1 gives the total weight, so that no density needs its constant.
            logs = over_nodes(figure, self._conditional(thresholds[:, case, np.newaxis], x))
            return np.concatenate([logs, np.zeros_like(logs[:1])]) + log_weight

        finite = np.where(np.isfinite(thresholds), thresholds, 0)
        edges = np.sort(np.column_stack(np.broadcast_arrays(*self._edges(finite.min(axis=0), finite.max(axis=0)))))
        sums = log_integral(lambda x, case: weighted(x, case, self._log_density(x)), edges, self._atoms(weighted))
        return np.asarray(sums[:-1] - sums[-1])

    def _thresholds(self, marginals: Chances) -> Floats:
        raise NotImplementedError

    def _conditional(self, thresholds: Floats, x: Floats) -> Chances:
        """Marshall and Olkin's frailty V = exp(x): a component has failed with chance exp(-V exp(threshold))."""
        return from_log_hazard(thresholds + x)[::-1]

    def _log_density(self, x: Floats) -> Floats:
        raise NotImplementedError

    def _edges(self, least: Floats, greatest: Floats) -> list[Floats | float]:
        """Where the density lies, and how far beyond it these thresholds can make it matter."""
        raise NotImplementedError

    def _atoms(self, weighted: Callable[[Floats, slice, Floats], Floats]) -> Floats | None:
        return None


@dataclass(frozen=True)
class Clayton(OneFactor):
    """V is gamma, with mean 1 and variance theta."""

    theta: float

    def _thresholds(self, marginals: Chances) -> Floats:
        minus, rest = from_log_hazard(log_hazard(marginals[::-1]) + math.log(self.theta))
        return np.asarray(rest - minus - math.log(self.theta))

    def _log_density(self, x: Floats) -> Floats:
        return (x - np.expm1(x)) / self.theta

    def _edges(self, least: Floats, greatest: Floats) -> list[Floats | float]:
        sd = min(math.sqrt(self.theta), 1)
        centre = math.log(max(self.theta, 1))
        first = np.minimum(-greatest, 0) - 20 - 40 * self.theta
        return [first, *(centre + sd * np.array([-16, -8, -4, -2, 0, 2, 4])), math.log1p(1e7 * self.theta) + 10 * sd]


@dataclass(frozen=True)
class Gumbel(OneFactor):
    """V is positive stable, with index 1 / theta."""

    theta: float

    def _thresholds(self, marginals: Chances) -> Floats:
        return self.theta * log_hazard(marginals[::-1])

    def _log_density(self, x: Floats) -> Floats:
        return log_stable_density(self.theta)(x)

    def _edges(self, least: Floats, greatest: Floats) -> list[Floats | float]:
        spread = self.theta - 1
        bulk = spread * (math.log(spread / self.theta) + np.array([-5, -3, -1, 2, 8]))
        return [np.minimum(-greatest, 0) - 20 * self.theta, *bulk, np.maximum(-least, 0) + 50 * self.theta]


@dataclass(frozen=True)
class Frank(OneFactor):
    """V is a whole number, from the logarithmic series. Its long tail is so smooth that it sums to its integral."""

    theta: float
    HANDOVER, BLEND = 100, 4

    def _thresholds(self, marginals: Chances) -> Floats:
        (_, rest), (minus, part) = (from_log_hazard(chance + math.log(self.theta)) for chance in marginals)
        return log_hazard(settled(np.stack([part, minus + rest]) - math.log(-math.expm1(-self.theta))))

    @property
    def _log_decay(self) -> float:
        return float(log_hazard(from_log_hazard(np.array(math.log(self.theta)))[::-1]))

    def _log_density(self, x: Floats) -> Floats:
        return np.asarray(special.log_ndtr((np.exp(x) - self.HANDOVER) / self.BLEND) - np.exp(x + self._log_decay))

    def _edges(self, least: Floats, greatest: Floats) -> list[Floats | float]:
        blend = np.log(self.HANDOVER + self.BLEND * np.array([-9, -3, 3, 9]))
        return [*blend, np.full_like(least, max(17 - self._log_decay, 6))]

    def _atoms(self, weighted: Callable[[Floats, slice, Floats], Floats]) -> Floats:
        v = np.arange(1.0, self.HANDOVER + 9 * self.BLEND)
        weights = special.log_ndtr((self.HANDOVER - v) / self.BLEND) - v * math.exp(self._log_decay) - np.log(v)
        return log_sum(weighted(np.log(v), slice(None), weights))


@dataclass(frozen=True)
class Gaussian(OneFactor):
    """One positive correlation for all pairs."""

    rho: float

    def _thresholds(self, marginals: Chances) -> Floats:
        return np.asarray(special.ndtri_exp(marginals.min(axis=0)) * np.where(marginals[0] < marginals[1], -1, 1))

    def _conditional(self, thresholds: Floats, x: Floats) -> Chances:
        return normal_chances((thresholds - math.sqrt(self.rho) * x) / math.sqrt(1 - self.rho))

    def _log_density(self, x: Floats) -> Floats:
        return -(x**2) / 2

    def _edges(self, least: Floats, greatest: Floats) -> list[Floats | float]:
        reach = 10 + (6 + np.maximum(-least, greatest)) / math.sqrt(self.rho)
        return [-reach, -8, -4, -2, 0, 2, 4, 8, reach]


def normal_chances(margin: Floats) -> Chances:
    """For a component that has failed if a standard normal is below the margin."""
    lesser = special.log_ndtr(-abs(margin))
    greater, failed = np.log1p(-np.exp(lesser)), margin > 0
    return np.stack([np.where(failed, lesser, greater), np.where(failed, greater, lesser)])


class Enumerated(Copula):
    """Clayton or Frank with a negative theta, which is no mixture: the cause is the very state of each component."""

    exchangeable = False

    def __init__(self, name: str, theta: float, n: int) -> None:
        self._name, self._theta = name, theta
        self.nodes, self.rounding = 2**n, 2.0 ** (n - 51)
        self._failed = np.indices([2] * n).reshape(n, 1, -1) == 1

    def expect(self, figure: Figure, marginals: Chances, batch: Indices) -> Floats:
        theta, (_, n, cases) = self._theta, marginals.shape
        logs = np.where(self._failed, marginals[1, ..., np.newaxis], 0)
        if self._name == "clayton":
            # The least chance is kept apart from the sum, in which it would be lost if it is tiny.
            logs = np.sort(logs, axis=0)
            share = np.expm1(-theta * logs[1:]).sum(axis=0) / np.maximum(np.exp(-theta * logs[0]), 1e-300)
            joint = np.exp(logs[0] - np.log1p(np.maximum(share, -1)) / theta)
        else:
            joint = -np.log1p(np.expm1(-theta * np.exp(logs)).prod(axis=0) / math.expm1(-theta)) / theta
        # From the chance that at least these have failed to the chance that just these have.
        for component in range(n):
            pairs = joint.reshape(cases, 2**component, 2, -1)
            pairs[:, :, 0] -= pairs[:, :, 1]
        states = np.log(np.stack([~self._failed, self._failed]).astype(float))
        return log_mean(over_nodes(figure, states), np.log(np.maximum(joint, 0)))

    def in_the_tails(self) -> Copula:
        return Copula()
