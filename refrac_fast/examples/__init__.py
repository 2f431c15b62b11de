"""The demo's inputs: a synthetic line, hammer spread and section, and the real Porangatu picks of Melo (2007)."""

from importlib.resources import files

import numpy as np

from refrac_fast.core.gather import Gather
from refrac_fast.core.model import LayeredModel
from refrac_fast.synthetic.crusts import SyntheticCrust, random_crust, random_ground
from refrac_fast.synthetic.line_picks import spread
from refrac_fast.synthetic.line_sections import hammer_gather, line_gather
from refrac_fast.synthetic.sections import synthetic_gather

CRUST = LayeredModel([1.0, 17.0, 20.0], [5.2, 6.05, 6.6, 8.1], [5.4, 6.3, 6.9])
LINE_SEED = 1
SURVEY_TOML = """\
[defaults]
prior = "auto"
ambiguity = true

[[line]]
name = "Synthetic"
files = ["*.sgy"]

[[line]]
name = "Porangatu"
files = ["porangatu.csv"]
prior = "shield"
"""


def porangatu_csv() -> bytes:
    return (files(__name__) / "porangatu.csv").read_bytes()


def synthetic_section() -> Gather:
    """120 stations out to 300 km over CRUST, with statics, spikes, and dead and reversed traces."""
    rng = np.random.default_rng(2007)
    offset_km = (2.5 * np.arange(1, 121) + rng.uniform(-0.5, 0.5, 120)).round(3)
    clean = synthetic_gather(CRUST, offset_km, noise=0.07)
    traces = clean.traces.copy()
    traces[rng.choice(120, 12), rng.choice(traces.shape[1], 12)] += 10 * np.abs(traces).max()
    traces[rng.choice(120, 5)] *= -1
    traces[rng.choice(120, 4)] = 0
    return Gather(traces, clean.dt_s, offset_km, start_s=rng.normal(0, 0.02, 120).round(3))


def synthetic_line() -> tuple[SyntheticCrust, list[Gather]]:
    """A random crust with hills, a basin and a root, and six shots into 80 stations over it."""
    rng = np.random.default_rng(LINE_SEED)
    crust = random_crust(rng, "land")
    shots_km, stations_km = ((np.linspace(0.01, 0.99, count) * crust.x_km[-1]).round(2) for count in (6, 80))
    spreads = [spread(crust, str(k), x, stations_km[stations_km != x], False) for k, x in enumerate(shots_km, 1)]
    return crust, [line_gather(rng, crust, each, frequency_hz=5) for each in spreads]


def synthetic_hammer_spread() -> list[Gather]:
    """Seven shots into 48 geophones 2 m apart, over soil on bedrock."""
    rng = np.random.default_rng(LINE_SEED)
    ground, geophones_km = random_ground(rng, 0.096), np.arange(1, 96, 2) / 1000
    return [hammer_gather(rng, spread(ground, str(k + 1), 0.016 * k, geophones_km, False)) for k in range(7)]
