"""Random numbers in compiled code. Each run has a stream of its own, so order does not matter."""

import math

import numpy as np
from numpy.typing import NDArray

from chainviz.solver.compiler.jit import compiled, inlined

Streams = NDArray[np.uint64]

LEAST_FOR_REJECTION, LEAST_FOR_NORMAL = 10.0, 1e9  # Poisson means at which the method changes.


def seeds_for(seed: int, first: int, count: int) -> Streams:
    return np.random.PCG64(seed).advance(first).random_raw(count)


@inlined
def uniform(streams: Streams, lane: int) -> float:
    """Draw a number strictly between 0 and 1, by SplitMix64 (Steele, Lea and Flood 2014)."""
    streams[lane] = bits = streams[lane] + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(12))) + 0.5) * 2.0**-52


@compiled
def normal(streams: Streams, lane: int) -> float:
    """Draw a standard normal number, by Marsaglia's polar method."""
    x, square = 0.0, 1.0
    while square >= 1:
        x = 2 * uniform(streams, lane) - 1
        square = x**2 + (2 * uniform(streams, lane) - 1) ** 2
    return x * math.sqrt(-2 * math.log(square) / square)


@compiled
def poisson(streams: Streams, lane: int, mean: float) -> float:
    """Draw a count by inversion, or for a larger mean by Hörmann's transformed rejection (1993)."""
    if mean < LEAST_FOR_REJECTION:
        count, chance = 0.0, math.exp(-mean)
        left = uniform(streams, lane) - chance
        while left > 0 and chance > 0:
            count += 1
            chance *= mean / count
            left -= chance
        return count
    if not mean < LEAST_FOR_NORMAL:
        return np.floor(mean + math.sqrt(mean) * normal(streams, lane) + 0.5)
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = 0.02483 * b - 0.059
    while True:
        u, v = uniform(streams, lane) - 0.5, uniform(streams, lane)
        edge = 0.5 - abs(u)
        count = np.floor((2 * a / edge + b) * u + mean + 0.43)
        if edge >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2):
            return count
        height = math.log(v * (1.1239 + 1.1328 / (b - 3.4)) / (a / edge**2 + b))
        if count >= 0 and height <= count * math.log(mean) - mean - math.lgamma(count + 1):
            return count
