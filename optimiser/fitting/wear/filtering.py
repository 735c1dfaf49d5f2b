"""The likelihood of noisy readings of a gamma process, by a filter that integrates over the true wear.

The wear lives on a lattice a few times finer than the noise. A gamma density cannot be sampled there, being often
narrower than a cell or infinite at 0. So each increment is the shifted negative binomial with the same mean and
variance and, where the lattice allows, the same skew; the shift moves the lattice.
"""

import math

import numpy as np

from optimiser.core.arrays import Mask
from optimiser.core.contract.space import Floats
from optimiser.models.estimation import LOG_ROOT_TWO_PI
from optimiser.models.wear.streams import compiled, inlined

REACH = 8.0
"""The largest error of a reading, in standard deviations."""
NEGLIGIBLE = 1e-22


@inlined
def gamma_constant(shape: float) -> float:
    """That of `models.estimation`, for compiled code."""
    if shape < 100:
        return shape * math.log(shape) - shape - math.lgamma(shape)
    return math.log(shape) / 2 - LOG_ROOT_TWO_PI - 1 / (12 * shape) + 1 / (360 * shape**3) - 1 / (1260 * shape**5)


@inlined
def _log_negative_binomial(count: int, size: float, q: float, p: float) -> float:
    """The log of the chance of `count`, which falls off as q**count. No large terms cancel, however large it is."""
    if not count:
        return size * math.log1p(-q)
    excess = count * p - size * q
    constants = gamma_constant(size) + gamma_constant(float(count)) - gamma_constant(size + count)
    return constants - math.log(count) + size * math.log1p(excess / size) + count * math.log1p(-excess / count)


@inlined
def lattice_log_likelihood(
    wear: Floats, shapes: Floats, first: Mask, rate: float, noise: float, from_new: bool, moments: Floats
) -> float:
    """`wear`, 1 / `rate` and `noise` are in cells. shapes[k] is that of the increment that ends at reading k.

    With `from_new` a unit's first reading is exact; otherwise it alone says where the unit began. `moments` is
    filled with the mean and the variance of the true wear at the last reading.
    """
    room = int(2 * REACH * noise) + 3
    state, ahead, kernel = np.zeros(room), np.zeros(room), np.zeros(2 * room)
    # The lattice's skew over its variance is (1 + q) / (1 - q), which should be 2 / rate but cannot be under 1.
    surplus = math.expm1(math.log1p((2 / rate) ** 4) / 4)
    q, p = surplus / (surplus + 2), 2 / (surplus + 2)
    total, origin, held, edge = 0.0, 0.0, 0, math.exp(-(REACH**2) / 2)
    for k in range(len(wear)):
        if first[k] and from_new:
            origin, held, state[0] = wear[k], 1, 1.0
            continue
        if first[k]:
            origin, count = wear[k] - REACH * noise, room - 2
            ahead[:] = 1.0
        else:
            mean = shapes[k] / rate**2 * p
            size = mean * p / q
            origin += shapes[k] / rate - mean
            centre = wear[k] - origin
            if not (size > 0 and -REACH * noise < centre < 1e15 and mean < 1e15):
                return -math.inf
            low, high = max(math.ceil(centre - REACH * noise), 0), math.floor(centre + REACH * noise)
            # The jumps that can reach those cells, outwards from the likeliest.
            least = max(low - held + 1, 0)
            shortest = longest = min(max(int(mean - q / p), least), high)
            total += _log_negative_binomial(shortest, size, q, p)
            kernel[shortest - least] = 1.0
            while longest < high and kernel[longest - least] > NEGLIGIBLE:
                kernel[longest - least + 1] = kernel[longest - least] * (q * (size + longest) / (longest + 1))
                longest += 1
            while shortest > least and kernel[shortest - least] > NEGLIGIBLE:
                kernel[shortest - least - 1] = kernel[shortest - least] * (shortest / (q * (size + shortest - 1)))
                shortest -= 1
            ahead[:] = 0.0
            for cell in range(held):
                start, stop = max(shortest + cell, low), min(longest + cell, high) + 1
                if start < stop:
                    chance, target, jumps = state[cell], ahead[start - low :], kernel[start - cell - least :]
                    for j in range(stop - start):
                        target[j] += chance * jumps[j]
            origin, count = origin + low, min(longest + held - 1, high) - low + 1
        # The normal density by recurrence. It is lowered to meet 0 at its reach, which keeps the likelihood continuous.
        error = (origin - wear[k]) / noise
        density, ratio = math.exp(-(error**2) / 2), math.exp(-(error + 0.5 / noise) / noise)
        mass, bend = 0.0, math.exp(-1 / noise**2)
        for j in range(count):
            ahead[j] *= max(density - edge, 0.0)
            mass += ahead[j]
            density *= ratio
            ratio *= bend
        if not mass > 1e-280:
            return -math.inf
        total += math.log(mass / noise) - LOG_ROOT_TWO_PI
        start = 0
        while ahead[start] < NEGLIGIBLE * mass:
            start += 1
        while ahead[count - 1] < NEGLIGIBLE * mass:
            count -= 1
        origin, held = origin + start, count - start
        for j in range(held):
            state[j] = ahead[start + j] / mass
    cells = np.arange(held)
    middle = (state[:held] * cells).sum()
    moments[0], moments[1] = origin + middle, (state[:held] * (cells - middle) ** 2).sum()
    return total


@inlined
def _cell(longest: int, mean_shape: float, rate: float, noise: float) -> float:
    """As fine as the readings together can pin the true wear down."""
    cell = noise / math.sqrt(7 + 1.5 / (1 / longest + math.sqrt(mean_shape) / rate / (2 * noise)))
    # The higher moments match less well where the gamma's tail is short against a cell.
    return cell / (2.2 - 1.2 / (1 + (2 * rate * cell) ** 2))


@inlined
def unit_log_likelihood(
    wear: Floats, shapes: Floats, rate: float, noise: float, from_new: bool, moments: Floats
) -> float:
    """That of one unit with several readings, in the user's units."""
    cell, first = _cell(len(wear), shapes.sum() / (len(wear) - 1), rate, noise), np.arange(len(wear)) == 0
    if not 1e-60 < rate * cell < 1e60:
        return -math.inf
    total = lattice_log_likelihood(wear / cell, shapes, first, rate * cell, noise / cell, from_new, moments)
    moments[0], moments[1] = moments[0] * cell, moments[1] * cell**2
    return total - (len(wear) - 1) * math.log(cell)


@compiled
def filtered_log_likelihood(
    wear: Floats, shapes: Floats, first: Mask, rate: float, noise: float, from_new: bool
) -> float:
    """That of units that share one rate, in the user's units."""
    starts = np.append(np.flatnonzero(first), len(first))
    steps = len(first) + 1 - len(starts)
    if not (0 < rate < math.inf and 0 < noise < math.inf):
        return -math.inf
    cell = _cell((starts[1:] - starts[:-1]).max(), shapes.sum() / steps, rate, noise)
    if not (1e-60 < rate * cell < 1e60 and 0 < cell < math.inf):
        return -math.inf
    total = lattice_log_likelihood(wear / cell, shapes, first, rate * cell, noise / cell, from_new, np.zeros(2))
    return total - steps * math.log(cell)
