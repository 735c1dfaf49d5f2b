"""Newton's method for the maximum of a smooth function of a few numbers, inside a box."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from optimiser.core.arrays import Mask
from optimiser.core.contract.space import Floats

STEP = 2e-4
"""The step of the finite differences, in widths of the peak. The function should be of order 1."""
WIDEST = 30.0
LONGEST_MOVE = 8.0
MAX_STEPS = 200


@dataclass(frozen=True)
class Peak:
    point: Floats
    height: float
    widths: Floats
    """Its columns are the peak's principal widths: widths @ widths.T inverts the curvature."""
    settled: bool


def maximise(
    function: Callable[[Floats], float], start: Floats, low: Floats, high: Floats, widths: Floats | None = None
) -> Peak:
    """The function gives -inf where it is not defined, and must be smooth a little beyond the box."""
    point = np.clip(start, low, high)
    height = function(point)
    widths = np.eye(len(point)) * 0.1 if widths is None else widths
    if not len(point) or not math.isfinite(height):
        return Peak(point, height, widths, math.isfinite(height))
    for _ in range(MAX_STEPS):
        slope, curvature = _derivatives(function, point, height, widths)
        if not np.isfinite(curvature).all():
            if np.abs(widths).max() < 1e-12:
                break
            widths = widths / 16
            continue
        bends, directions = np.linalg.eigh(-curvature)
        principal = widths @ directions
        # Where the function is flat or bends upwards, the step is still uphill and of bounded length.
        bends = np.maximum(np.abs(bends), (np.linalg.norm(principal, axis=0) / WIDEST / 100) ** 2)
        reach = principal / np.sqrt(bends)
        move, gain = _move(reach, directions.T @ slope / np.sqrt(bends), point <= low, point >= high)
        measured = bool(bends.max() < 1e3)
        widths = reach / np.maximum(np.linalg.norm(reach, axis=0) / WIDEST, 1)
        if gain < 1e-11 * max(1, abs(height)) and measured:
            last = np.clip(point + move, low, high)
            reached = function(last)
            if reached >= height - 1e-13 * max(1, abs(height)):
                point, height = last, reached
            return Peak(point, height, widths, True)
        higher = _climb(function, point, height, move, low, high)
        if higher:
            point, height = higher
        elif measured:
            return Peak(point, height, widths, gain < 1e-7)
    return Peak(point, height, widths, False)


def _derivatives(
    function: Callable[[Floats], float], point: Floats, height: float, widths: Floats
) -> tuple[Floats, Floats]:
    steps = STEP * widths.T
    ahead = np.array([function(point + step) - height for step in steps])
    behind = np.array([function(point - step) - height for step in steps])
    curvature = np.diag(ahead + behind)
    if not np.isfinite(curvature).all():
        return ahead, curvature
    for i, j in combinations(range(len(point)), 2):
        both = function(point + steps[i] + steps[j]) + function(point - steps[i] - steps[j]) - 2 * height
        curvature[i, j] = curvature[j, i] = (both - curvature[i, i] - curvature[j, j]) / 2
    return (ahead - behind) / (2 * STEP), curvature / STEP**2


def _move(reach: Floats, pull: Floats, at_low: Mask, at_high: Mask) -> tuple[Floats, float]:
    """Newton's step and twice its expected gain: the best that leaves the box by none of the walls it is on."""
    walls = np.flatnonzero(at_low | at_high).tolist()
    best = np.zeros(len(pull)), 0.0
    for count in range(min(len(walls) + 1, len(pull))):
        for held in map(list, combinations(walls, count)):
            free = pull - np.linalg.pinv(reach[held]) @ reach[held] @ pull if held else pull
            move = reach @ free
            move[held] = 0
            if not ((move < 0) & at_low | (move > 0) & at_high).any() and free @ free > best[1]:
                best = move, float(free @ free)
    return best


def _climb(
    function: Callable[[Floats], float], point: Floats, height: float, move: Floats, low: Floats, high: Floats
) -> tuple[Floats, float] | None:
    share = LONGEST_MOVE / max(float(np.abs(move).max()), LONGEST_MOVE)
    for _ in range(40):
        trial = np.clip(point + share * move, low, high)
        reached = function(trial)
        if reached > height:
            # Far from the peak a likelihood falls exponentially, and Newton's steps are much too short.
            while reached - height > 1:
                share *= 2
                further = np.clip(point + share * move, low, high)
                beyond = function(further)
                if not beyond > reached:
                    break
                trial, reached = further, beyond
            return trial, reached
        share /= 3
    return None
