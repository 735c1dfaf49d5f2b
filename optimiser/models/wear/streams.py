"""Random numbers for compiled simulators, with a stream for each cycle.

One shared generator would fall out of step between two candidates as soon as one cycle differed in length, and common
random numbers would be lost. So each cycle runs SplitMix64 from its own seed. A draw takes the stream's state, and
returns the next state with the value.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Stream: TypeAlias = np.uint64
Seeds: TypeAlias = NDArray[np.uint64]
Function = TypeVar("Function", bound=Callable[..., Any])

LAYERS = 256
TAIL = 3.6541528853610088
"""Where the ziggurat of Marsaglia and Tsang, with this many layers, gives way to its tail."""


def compiled(function: Function) -> Function:
    """For a kernel that Python calls. It is compiled afresh where its cache cannot be read or written."""
    jit: Any = numba.njit
    kernel = uncached = jit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError, OSError):  # nowhere to keep the cache
        kernel = jit(cache=True, nogil=True, error_model="numpy")(function)

    def call(*arguments: Any) -> Any:
        nonlocal kernel
        tried = kernel
        if tried is not uncached:
            try:
                return tried(*arguments)
            except Exception:  # a damaged cache may raise anything, and a fault of the kernel's own comes again
                kernel = uncached
                with suppress(Exception):
                    tried.recompile()  # which empties the cache, so that the next run can fill it
        return uncached(*arguments)

    return cast(Function, call)


def inlined(function: Function) -> Function:
    """For a kernel's parts, where a call would cost as much as the work."""
    jit: Any = numba.njit
    return cast(Function, jit(forceinline=True, error_model="numpy")(function))


def seeds_from(rng: np.random.Generator, n: int) -> Seeds:
    return rng.integers(2**64, size=n, dtype=np.uint64)


def _ziggurat() -> NDArray[np.float64]:
    """The half-widths of layers of equal area under exp(-x * x / 2), from the base up."""
    area = TAIL * math.exp(-(TAIL**2) / 2) + math.sqrt(math.pi / 2) * math.erfc(TAIL / math.sqrt(2))
    widths = [area / math.exp(-(TAIL**2) / 2), TAIL]
    while len(widths) < LAYERS:
        widths.append(math.sqrt(-2 * math.log(area / widths[-1] + math.exp(-(widths[-1] ** 2) / 2))))
    return np.array([*widths, 0.0])


WIDTHS = _ziggurat()
HEIGHTS = np.exp(-(WIDTHS**2) / 2)


@inlined
def bits(stream: Stream) -> tuple[Stream, np.uint64]:
    stream = stream + np.uint64(0x9E3779B97F4A7C15)
    mixed = (stream ^ (stream >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return stream, mixed ^ (mixed >> np.uint64(31))


@inlined
def uniform(stream: Stream) -> tuple[Stream, float]:
    """Never 0 or 1."""
    stream, drawn = bits(stream)
    return stream, (float(np.int64(drawn >> np.uint64(12))) + 0.5) * 2.0**-52


@inlined
def exponential(stream: Stream) -> tuple[Stream, float]:
    stream, drawn = uniform(stream)
    return stream, -math.log(drawn)


@inlined
def normal(stream: Stream) -> tuple[Stream, float]:
    while True:
        stream, drawn = bits(stream)
        layer = drawn & np.uint64(LAYERS - 1)
        value = float(np.int64(drawn) >> 11) * 2.0**-52 * WIDTHS[layer]
        if abs(value) < WIDTHS[layer + np.uint64(1)]:
            return stream, value
        if layer == 0:
            stream, excess = _normal_tail(stream)
            return stream, math.copysign(TAIL + excess, value)
        stream, height = uniform(stream)
        if HEIGHTS[layer] + height * (HEIGHTS[layer + np.uint64(1)] - HEIGHTS[layer]) < math.exp(-value * value / 2):
            return stream, value


@inlined
def _normal_tail(stream: Stream) -> tuple[Stream, float]:
    while True:
        stream, excess = exponential(stream)
        stream, test = exponential(stream)
        if 2 * test > (excess / TAIL) ** 2:
            return stream, excess / TAIL


@inlined
def gamma(stream: Stream, shape: float) -> tuple[Stream, float]:
    """With rate 1."""
    if shape == 1:
        return exponential(stream)
    if shape > 1:
        return _large_gamma(stream, shape)
    stream, shrink = exponential(stream)
    stream, value = _large_gamma(stream, shape + 1)
    return stream, value * math.exp(-shrink / shape)


@inlined
def symmetric_beta(stream: Stream, shape: float) -> tuple[Stream, float]:
    small = shape < 1
    stream, first = _large_gamma(stream, shape + small)
    stream, second = _large_gamma(stream, shape + small)
    if small:
        # Two gammas of a tiny shape may both underflow, so their shrinking factors are taken as one ratio.
        stream, above = uniform(stream)
        stream, below = uniform(stream)
        second *= math.exp(math.log(above / below) / shape)
    return stream, first / (first + second)


@inlined
def _large_gamma(stream: Stream, shape: float) -> tuple[Stream, float]:
    """Marsaglia and Tsang's method, for a shape of 1 or more."""
    centre = shape - 1 / 3
    spread = 1 / math.sqrt(9 * centre)
    while True:
        stream, z = normal(stream)
        stream, test = uniform(stream)
        root = 1 + spread * z
        cube, square = root * root * root, z * z
        if root > 0 and (
            test < 1 - 0.0331 * square * square or math.log(test) < square / 2 + centre * (1 - cube + math.log(cube))
        ):
            return stream, centre * cube
