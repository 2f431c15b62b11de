"""Random two-dimensional crusts, and the times of waves in them.

They are built as geologists draw them, of sediments, upper crust and lower crust with sharp boundaries, and not
drawn from the prior of the inversion that they test. Their mesh is several times finer than its mesh.
"""

from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray
from refrac_fast.core.errors import InputError
from refrac_fast.kernels.tomography import hung
from refrac_fast.tomography.hung.surface import WATER_KM_S, Surface

KINDS = ("land", "margin", "rift")
COLUMNS, CRUST_ROWS, MANTLE_ROWS = 721, 128, 16


@dataclass(frozen=True)
class SyntheticCrust:
    """`boundaries_km` is (5, columns): the surface, the basement, the mid-crust, the Moho and the mesh's base.

    `velocity_km_s` is (4, 2, columns): at the top and the bottom of each layer between them.
    """

    x_km: FloatArray
    boundaries_km: FloatArray
    velocity_km_s: FloatArray

    @property
    def surface(self) -> Surface:
        return Surface(self.x_km, self.boundaries_km[0])

    def moho_km(self, x_km: FloatArray) -> FloatArray:
        return np.interp(x_km, self.x_km, self.boundaries_km[3])

    def thickness_km(self, x_km: FloatArray) -> FloatArray:
        return self.moho_km(x_km) - self.surface(x_km)

    def nodes(self) -> tuple[FloatArray, FloatArray]:
        """Depth and velocity (columns, rows); the Moho has two rows, the crust's last and the mantle's first."""
        surface, basement, middle, moho, base = self.boundaries_km[:, :, None]
        even = np.linspace(0, 1, CRUST_ROWS)
        z = surface + (moho - surface) * even * (0.2 + 0.8 * even)
        sediments, upper, lower, mantle = self.velocity_km_s[:, :, :, None]
        below = np.linspace(0, 1, MANTLE_ROWS) ** 2

        def graded(ends: FloatArray, share: FloatArray) -> FloatArray:
            return ends[0] + (ends[1] - ends[0]) * share

        def under(boundary_km: FloatArray) -> FloatArray:
            """A boundary is spread over two rows, so that it is not a staircase."""
            return np.clip(0.5 + (z - boundary_km) / (2 * np.gradient(z, axis=1)), 0, 1)

        slowness = 1 / graded(sediments, np.minimum((z - surface) / (basement - surface), 1))
        # Cracks close quickly with depth, so the upper crust gains most near its top.
        closed = 1 - np.clip((middle - z) / (middle - basement), 0, 1) ** 2
        slowness += under(basement) * (1 / graded(upper, closed) - slowness)
        slowness += under(middle) * (1 / graded(lower, np.maximum((z - middle) / (moho - middle), 0)) - slowness)
        return np.hstack([z, moho + (base - moho) * below]), np.hstack([1 / slowness, graded(mantle, below)])

    def times(self, origin: tuple[float, float], x_km: FloatArray, z_km: FloatArray, wave: IntArray) -> FloatArray:
        """From the origin (x, z) to each point, as its wave. A point clear of the surface is in water."""
        depth, velocity = self.nodes()
        dx = float(self.x_km[1] - self.x_km[0])
        tracer = hung.Tracer(depth, 1 / velocity, CRUST_ROWS, dx, 1 / WATER_KM_S)
        x, z = np.r_[origin[0], x_km], np.r_[origin[1], z_km]
        lift = np.where(self.surface.floats(x, z), self.surface(x) - z, 0)
        ends = np.column_stack([np.interp(x, self.x_km, np.arange(len(self.x_km))), 0 * x, lift])
        return tracer.trace(ends[:1], np.zeros(len(x_km), np.int64), ends[1:], wave, np.ones(len(x_km)), 40, False)[0]


def random_crust(rng: np.random.Generator, kind: str) -> SyntheticCrust:
    """One of KINDS: a continent with roots and basins, a margin from shelf to ocean, or a stretched continent."""
    if kind not in KINDS:
        raise InputError(f"there is no kind of crust '{kind}'; choose {', '.join(KINDS)}")
    x = np.linspace(0, rng.uniform(150, 260) if kind == "margin" else rng.uniform(250, 400), COLUMNS)

    def wavy(length_km: float) -> FloatArray:
        return _wavy(rng, x, length_km)

    def bump(width_km: float) -> FloatArray:
        return np.exp(-0.5 * ((x - rng.uniform(0.25, 0.75) * x[-1]) / width_km) ** 2)

    def ramp(width_km: float) -> FloatArray:
        return 0.5 + 0.5 * np.tanh(rng.choice([-1, 1]) * (x - rng.uniform(0.35, 0.65) * x[-1]) / width_km)

    oceanic, at_sea = np.zeros(COLUMNS), kind == "margin" or (kind == "rift" and rng.random() < 0.4)
    if kind == "land":
        root = rng.uniform(-4, 12) * bump(rng.uniform(25, 60)) + rng.uniform(0, 7) * ramp(rng.uniform(12, 50))
        crystalline = rng.uniform(28, 50) + root
        surface = -np.abs(0.3 + 0.12 * root + rng.uniform(0.03, 0.25) * wavy(25))
        sediments = rng.uniform(0, 0.5) + rng.uniform(0, 4) * bump(rng.uniform(10, 35))
    elif kind == "rift":
        thinning = bump(rng.uniform(20, 50))
        crystalline = rng.uniform(27, 42) / (1 + rng.uniform(0.2, 1.2) * thinning)
        surface = rng.uniform(0.03, 0.12) * wavy(25) + thinning * rng.uniform(0.2, 0.8)
        surface = 0.15 + np.abs(2 * surface) if at_sea else -0.02 - np.abs(surface - 1)
        sediments = rng.uniform(0.1, 0.8) + rng.uniform(1, 6) * thinning**2
    else:
        oceanic = ramp(rng.uniform(15, 40))
        crystalline = rng.uniform(18, 32) * (1 - oceanic) + rng.uniform(5, 7.5) * oceanic
        surface = 0.15 + np.abs(rng.uniform(0, 0.6) + rng.uniform(2.5, 4.5) * oceanic + 0.05 * wavy(15))
        sediments = rng.uniform(0.3, 1.2) + rng.uniform(0, 2) * (1 - oceanic) + rng.uniform(0, 2.5) * bump(20)
    crystalline = crystalline * (1 + rng.uniform(0.005, 0.03) * wavy(70))
    moho = np.polyval(np.polyfit(x, surface, 8), x) + sediments + crystalline
    sediments = np.maximum(sediments * (1 + rng.uniform(0.03, 0.2) * wavy(15)), 0.03)
    basement = surface + sediments
    middle = basement + (moho - basement) * (rng.uniform(0.35, 0.65) * (1 - oceanic) + 0.3 * oceanic + 0.03 * wavy(80))

    def layer(continent: tuple[float, float], ocean: tuple[float, float], variation: float) -> FloatArray:
        return (rng.uniform(*continent) * (1 - oceanic) + rng.uniform(*ocean) * oceanic) * (1 + variation * wavy(70))

    soft = rng.uniform(1.7, 2.1) * np.ones(COLUMNS) if at_sea else layer((2.3, 4.2), (0, 0), 0.05)
    upper_top, upper_bottom = layer((5.4, 6.05), (4.2, 5.2), 0.02), layer((6.15, 6.4), (6.4, 6.7), 0.008)
    lower_top = np.maximum(layer((6.3, 6.75), (6.7, 6.85), 0.008), upper_bottom)
    lower_bottom = np.maximum(layer((6.75, 7.2), (7.0, 7.2), 0.008), lower_top + 0.05)
    mantle = layer((7.8, 8.25), (7.8, 8.2), 0.007)
    velocity = [
        (soft, np.minimum(soft + rng.uniform(0.3, 0.9) * sediments, 0.92 * upper_top)),
        (upper_top, upper_bottom),
        (lower_top, lower_bottom),
        (mantle, mantle + 40 * rng.uniform(0, 0.006)),
    ]
    return SyntheticCrust(x, np.array([surface, basement, middle, moho, moho + 40]), np.array(velocity))


def random_ground(rng: np.random.Generator, length_km: float) -> SyntheticCrust:
    """Under a hammer spread: soil on bedrock, whose top is the basement. Its Moho is only the mesh's floor."""
    x = np.linspace(0, length_km, COLUMNS)

    def wavy(share: float) -> FloatArray:
        return _wavy(rng, x, share * length_km)

    surface = -0.1 + rng.uniform(0, 0.015) * length_km * wavy(0.6)
    soil = rng.uniform(0.03, 0.1) * length_km * np.exp(rng.uniform(0.1, 0.3) * wavy(0.4))
    slow = rng.uniform(0.3, 0.8) * (1 + 0.05 * wavy(0.5))
    fast = slow.mean() * rng.uniform(2, 5) * (1 + 0.04 * wavy(0.5))
    floor = surface.max() + 0.35 * length_km + 0 * x
    boundaries = [surface, surface + soil, (surface + soil + floor) / 2, floor, floor + length_km]
    velocity = [(slow, slow * rng.uniform(1, 1.3)), (fast, 1.08 * fast), (1.08 * fast, 1.1 * fast), (fast, fast)]
    return SyntheticCrust(x, np.array(boundaries), np.array(velocity))


def _wavy(rng: np.random.Generator, x_km: FloatArray, length_km: float) -> FloatArray:
    """A random curve of unit variance, with features from this long down to a fifth of it."""
    wavelength = length_km * np.geomspace(2, 0.4, 12) * rng.uniform(0.8, 1.2, 12)
    waves = wavelength[:, None] * np.cos(2 * np.pi * (x_km / wavelength[:, None] + rng.random((12, 1))))
    return waves.sum(axis=0) / np.sqrt(wavelength @ wavelength / 2)
