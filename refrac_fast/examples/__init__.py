"""The demo's inputs: a synthetic section, and the real Porangatu picks of Melo (2007)."""

from importlib.resources import files

import numpy as np

from refrac_fast.core.gather import Gather
from refrac_fast.core.model import LayeredModel
from refrac_fast.synthetic.sections import synthetic_gather

CRUST = LayeredModel([1.0, 17.0, 20.0], [5.2, 6.05, 6.6, 8.1], [5.4, 6.3, 6.9])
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
