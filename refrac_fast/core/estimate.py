"""A quantity with its uncertainty."""

from dataclasses import dataclass

# Half the width of a Gaussian's 95 % interval, in standard deviations.
Z_95 = 1.959964


@dataclass(frozen=True)
class Estimate:
    """A value, its standard deviation, and the ends of its 95 % interval."""

    value: float
    sigma: float
    low: float
    high: float

    def __repr__(self) -> str:
        return f"Estimate(value={self.value:.5g}, sigma={self.sigma:.3g}, low={self.low:.5g}, high={self.high:.5g})"


def from_moments(value: float, sigma: float, reach: float = Z_95) -> Estimate:
    """An estimate whose interval extends `reach` standard deviations each way."""
    return Estimate(float(value), float(sigma), float(value - reach * sigma), float(value + reach * sigma))
