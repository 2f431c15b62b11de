"""Synthetic record sections over a two-dimensional crust: ray times, a wavelet, multiples, coda and noise."""

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.gather import Gather
from refrac_fast.core.picks import TRACE_COLUMNS
from refrac_fast.synthetic.crusts import SyntheticCrust
from refrac_fast.synthetic.line_picks import Spread
from refrac_fast.synthetic.sections import PMP_AMPLITUDE, PN_AMPLITUDE, STEEP_PMP_AMPLITUDE, recorded_traces
from refrac_fast.tomography.hung.surface import WATER_KM_S

# Against Pg's amplitude: the direct water wave, and ground roll. Against its primary's: a multiple in the water.
WATER_WAVE_AMPLITUDE, ROLL_AMPLITUDE, MULTIPLE_AMPLITUDE = 20.0, 5.0, -0.8
# Pn has left the reflection where it is this far ahead of it, in s.
HEAD_WAVE_S = 0.005
SAMPLES_A_PERIOD = 12


def line_gather(
    rng: np.random.Generator,
    crust: SyntheticCrust,
    spread: Spread,
    frequency_hz: float = 6.0,
    noise: float = 0.05,
    reflection: float = 1.0,
) -> Gather:
    """`noise` is its RMS against Pg's peak at the largest offset. `reflection` multiplies PmP; 0 leaves it out."""
    traces, times = spread.traces, spread.times_s
    distance = np.abs(traces.offset_km)
    spreading = distance.max() / np.maximum(distance, 0.01 * distance.max())
    beyond = times["Pn"] < times["PmP"] - HEAD_WAVE_S
    thickness = crust.thickness_km((traces.source_x_km + traces.receiver_x_km) / 2)
    critical_km = 0.9 * distance[beyond].min() if beyond.any() else 2.8 * thickness
    strength = np.interp(distance / critical_km, [0.6, 1.0], [STEEP_PMP_AMPLITUDE, PMP_AMPLITUDE])
    arrivals: list[tuple[FloatArray, FloatArray]] = [
        (times["Pg"], spreading),
        (times["Pn"], PN_AMPLITUDE * spreading * beyond),
        (times["PmP"], reflection * strength * distance.max() / np.hypot(distance, 2 * thickness)),
    ]
    if "Pw" in times:
        two_way_s = 2 * 0.97 * traces.receiver_z_km / WATER_KM_S
        arrivals += [(time + two_way_s, MULTIPLE_AMPLITUDE * amplitude) for time, amplitude in arrivals]
        arrivals.append((times["Pw"], WATER_WAVE_AMPLITUDE * spreading))
    dt_s = round(1 / (SAMPLES_A_PERIOD * frequency_hz), 3)
    samples = recorded_traces(
        rng, arrivals, np.arange(0, times["PmP"].max() + 5, dt_s), frequency_hz, noise, len(traces)
    )
    places = {name: getattr(traces, name) for name in TRACE_COLUMNS}
    places |= {f"{end}_surface_z_km": crust.surface(places[f"{end}_x_km"]) for end in ("source", "receiver")}
    return Gather(samples, dt_s, traces.offset_km, file="synthetic", shot=traces.shot[0], **places)


def hammer_gather(rng: np.random.Generator, spread: Spread, frequency_hz: float = 70.0, noise: float = 0.05) -> Gather:
    """The first arrival of a spread over `random_ground`, and the ground roll behind it."""
    traces, first_s = spread.traces, spread.times_s["Pg"]
    distance = np.abs(traces.offset_km)
    spreading = distance.max() / distance
    roll_s = np.maximum(distance * 2 * np.max(first_s / distance), first_s + 1 / frequency_hz)
    dt_s = round(1 / (4 * SAMPLES_A_PERIOD * frequency_hz), 5)
    time_s = np.arange(-2 / frequency_hz, 2 * first_s.max() + 4 / frequency_hz, dt_s)
    time_s += round(time_s[0], 3) - time_s[0]
    arrivals = [(first_s, spreading), (roll_s, ROLL_AMPLITUDE * spreading)]
    samples = recorded_traces(rng, arrivals, time_s, frequency_hz, noise, len(traces))
    places = {name: getattr(traces, name) for name in TRACE_COLUMNS}
    return Gather(samples, dt_s, traces.offset_km, start_s=time_s[0], file="synthetic", shot=traces.shot[0], **places)
