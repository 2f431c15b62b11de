"""The one way from samples to estimates."""

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.estimate import Estimate

INTERVAL_QUANTILES = (0.025, 0.975)


def from_samples(samples: FloatArray) -> Estimate:
    """The mean, the standard deviation, and the range that holds the central 95 %."""
    low, high = np.quantile(samples, INTERVAL_QUANTILES)
    return Estimate(float(samples.mean()), float(samples.std()), float(low), float(high))


def from_columns(samples: FloatArray) -> list[Estimate]:
    """An estimate for each parameter of (samples, parameters)."""
    return [from_samples(column) for column in samples.T]
