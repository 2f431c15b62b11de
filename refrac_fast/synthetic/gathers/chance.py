"""The kinds of random draw that a gather is made of."""

import math

import numpy as np

from refrac_fast.core.arrays import FloatArray


class Chance(np.random.Generator):
    def happens(self, probability: float) -> bool:
        return self.random() < probability

    def scale(self, low: float, high: float) -> float:
        """A value whose logarithm is uniform."""
        return low * (high / low) ** self.random()

    def wander(self, count: int, length: float) -> FloatArray:
        """`count` values of about unit variance that change over about `length` of them."""
        wavenumber = self.standard_normal((6, 1)) / length
        return np.cos(wavenumber * np.arange(count) + self.uniform(0, 2 * np.pi, (6, 1))).sum(axis=0) / math.sqrt(3)

    def patch(self, count: int) -> FloatArray:
        """1 on a few neighbouring traces, which may be at an end of the spread, and falling to 0 beyond them."""
        return np.exp(-(((np.arange(count) - self.uniform(-2, count + 1)) / self.scale(2, 8)) ** 4))

    def gains(self, count: int, spread: float) -> FloatArray:
        """Factors about 1, partly shared among neighbours; `spread` is the most that their logarithm's may be."""
        own, shared = self.uniform(0, spread, 2)
        return np.exp(own * self.standard_normal(count) + shared * self.wander(count, self.scale(2, 20)))
