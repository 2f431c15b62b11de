"""Synthetic record sections: ray times, a source wavelet, and noise."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from refrac_fast.core.arrays import Float32Array, FloatArray
from refrac_fast.core.errors import InputError
from refrac_fast.core.gather import Gather
from refrac_fast.core.model import LayeredModel
from refrac_fast.ensembles.streams import keyed_generator
from refrac_fast.layers.forward import critical_distances, travel_times

# Melo's γ and ψ give seven swings. This γ gives three, like an explosion seen through a geophone.
GAMMA, PSI = 3.0, np.pi / 2
# The onset is where the wavelet first reaches this share of its peak.
ONSET_SHARE = 0.1
# Amplitudes against Pg at the same offset. PmP has the second before its critical distance.
PN_AMPLITUDE, PMP_AMPLITUDE, STEEP_PMP_AMPLITUDE, INNER_REFLECTION_AMPLITUDE = 0.3, 2.0, 0.25, 0.15
# Each arrival trails scattered waves of this share of its amplitude, fading over so many periods.
CODA_SHARE, CODA_PERIODS = 0.1, 8.0


def source_wavelet(time_s: FloatArray, frequency_hz: float, gamma: float = GAMMA, psi: float = PSI) -> FloatArray:
    """exp(-(2πft / γ)²) cos(2πft + ψ), centred on t = 0. Melo (2007), eq. 1.1."""
    phase = 2 * np.pi * frequency_hz * time_s
    return np.exp(-((phase / gamma) ** 2)) * np.cos(phase + psi)


def synthetic_gather(
    model: LayeredModel,
    offset_km: ArrayLike,
    *,
    frequency_hz: float = 6.0,
    dt_s: float = 0.01,
    noise: float = 0.05,
    phases: tuple[str, ...] | None = None,
    source_x_km: float = 0.0,
    seed: int = 0,
) -> Gather:
    """A synthetic section in which each phase's wavelet has its onset at the ray time.

    Parameters
    ----------
    model : LayeredModel or path
    offset_km : array_like
        Of each trace, signed.
    frequency_hz : float
        Of the wavelet.
    dt_s : float
        The sample interval.
    noise : float
        RMS of the coloured noise, against the peak that Pg has at the largest offset.
    phases : tuple of str, optional
        As travel_times names them; by default Pg, Pn and the reflection from every interface.
    source_x_km : float
        The shot's position along the line.
    seed : int
        Of the noise.

    Returns
    -------
    Gather

    Examples
    --------
    >>> len(rf.synthetic_gather(rf.LayeredModel([35], [6.3, 8.1]), np.arange(5, 250, 5)))
    49
    """
    offset = np.atleast_1d(np.asarray(offset_km, np.float64))
    layers = len(model.thickness_km)
    if not (0 < frequency_hz * dt_s <= 0.25 and dt_s > 0 and noise >= 0 and layers and offset.any()):
        raise InputError("give a layered model, some offsets, four samples a period or more, and noise of 0 or more")
    distance = np.abs(offset)
    phases = ("Pg", "Pn", "PmP", *(f"R{k}" for k in range(1, layers))) if phases is None else phases
    latest_s = np.nanmax([travel_times(model, distance, phase) for phase in ("P", "PmP")])
    time = np.arange(int((1.15 * latest_s + 20 / frequency_hz) / dt_s), dtype=np.float64) * dt_s
    spreading = distance.max() / np.maximum(distance, 0.01 * distance.max())
    arrivals = [(travel_times(model, distance, name), _amplitude(model, name, distance, spreading)) for name in phases]
    traces = recorded_traces(keyed_generator(seed, "synthetic"), arrivals, time, frequency_hz, noise, len(offset))
    return Gather(traces, dt_s, offset, source_x_km=source_x_km, file="synthetic")


def recorded_traces(
    rng: np.random.Generator,
    arrivals: Sequence[tuple[FloatArray, FloatArray]],
    time_s: FloatArray,
    frequency_hz: float,
    noise: float,
    count: int,
) -> Float32Array:
    """So many traces, with a wavelet and its coda for each arrival's (onsets, amplitudes), in coloured noise."""
    from scipy import signal

    fine, cycles = np.linspace(-GAMMA, GAMMA, 4001) / (2 * frequency_hz), frequency_hz * (time_s[1] - time_s[0])
    shape = np.abs(source_wavelet(fine, frequency_hz))
    lead_s = -fine[np.argmax(shape >= ONSET_SHARE * shape.max())]

    def coloured(low: float, high: float) -> FloatArray:
        band = signal.butter(2, [low * cycles, min(high * cycles, 0.45)], "band", fs=1, output="sos")
        values = signal.sosfilt(band, rng.standard_normal((count, len(time_s) + 500)))[:, 500:]
        return values / values.std()

    traces, coda_power = noise * coloured(0.15, 4), np.zeros((count, len(time_s)))
    for arrival_s, size in arrivals:
        amplitude = np.where(np.isnan(arrival_s), 0, size)[:, None]
        since_s = time_s - np.nan_to_num(arrival_s)[:, None]
        traces += amplitude * source_wavelet(since_s - lead_s, frequency_hz) / shape.max()
        periods = np.maximum(since_s * frequency_hz - 1, 0)
        coda_power += (CODA_SHARE * amplitude * np.minimum(periods, 1)) ** 2 * np.exp(-2 * periods / CODA_PERIODS)
    traces += np.sqrt(coda_power) * coloured(0.6, 1.5)
    return traces.astype(np.float32)


def _amplitude(model: LayeredModel, phase: str, distance_km: FloatArray, spreading: FloatArray) -> FloatArray:
    if phase == "Pn":
        return PN_AMPLITUDE * spreading
    if phase != "PmP" and not phase.startswith("R"):
        return spreading
    depth_km = model.thickness_km[: int(phase[1:]) if phase != "PmP" else None].sum()
    spreading = distance_km.max() / np.hypot(distance_km, 2 * depth_km)
    if phase != "PmP":
        return INNER_REFLECTION_AMPLITUDE * spreading
    critical_km = np.nan_to_num(critical_distances(model)[-1], nan=np.inf)
    return spreading * np.interp(distance_km / critical_km, [0.6, 1.0], [STEEP_PMP_AMPLITUDE, PMP_AMPLITUDE])
