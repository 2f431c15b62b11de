"""What hides a first break or passes for one. Each adds to traces whose steady noise is about 1.

Periods and times are in samples.
"""

import numpy as np

from refrac_fast.core.arrays import Float32Array, FloatArray
from refrac_fast.synthetic.gathers.chance import Chance


def coloured(
    chance: Chance, shape: tuple[int, int], spectrum: FloatArray, moveout: FloatArray | None = None
) -> Float32Array:
    """Noise of unit power. With a `moveout`, all traces record one wave, each so much later."""
    from scipy import fft

    count, length = shape
    size = 2 * (len(spectrum) - 1)
    weights = (spectrum * (size / np.sqrt(4 * (spectrum**2).sum() + 1e-300))).astype(np.float32)
    rows = count if moveout is None else 1
    white = (chance.random((rows, 2 * len(spectrum)), np.float32) - 0.5).view(np.complex64) * np.float32(12**0.5)
    noise = fft.irfft(white * weights, size)
    if moveout is None:
        return noise[:, :length]
    return noise[0, (np.arange(length) - moveout.astype(np.int64)[:, None]) % size]


def frequencies(length: int) -> FloatArray:
    """In cycles a sample, for `coloured`."""
    from scipy import fft

    return np.maximum(fft.rfftfreq(2 * fft.next_fast_len(length // 2 + 32, real=True)), 1e-9)


def hump(frequency: FloatArray, period: float, octaves: float) -> FloatArray:
    return np.exp(-0.5 * (np.log2(frequency * period) / octaves) ** 2)


def ambient_noise(chance: Chance, shape: tuple[int, int], period: float) -> Float32Array:
    """Noise of any colour, with an amplitude of about 1 near the `period`; wind or swell, traffic and mains hum."""
    count, length = shape
    f = frequencies(length)
    tilt = np.exp(np.interp(np.log2(f * period), np.arange(-4, 6), np.cumsum(chance.normal(-0.3, 0.6, 10))))
    tilt /= np.sqrt(1 + (f / chance.uniform(0.25, 0.6)) ** 12) * np.sqrt(
        1 + (chance.scale(0.03, 0.5) / (f * period)) ** 4
    )
    in_band = np.sqrt(((tilt * hump(f, period, 1)) ** 2).sum() / (tilt**2).sum())
    noise = coloured(chance, shape, tilt) * (chance.gains(count, 0.5) / max(in_band, 0.2))[:, None].astype(np.float32)
    for _ in range(chance.choice(3, p=[0.35, 0.4, 0.25])):
        other = max(period * chance.scale(0.1, 10), 2.5)
        slope = chance.normal(0, chance.choice([0.3, 0.3, 0.05, 0])) * other
        travelling = np.arange(count) * slope if chance.happens(0.45) else None
        gain = chance.scale(0.2, 1.5) * max(other / period, period / other) ** 0.6 * chance.gains(count, 0.9)
        noise += coloured(chance, shape, hump(f, other, chance.scale(0.1, 0.8)), travelling) * gain[:, None].astype(
            np.float32
        )
    if chance.happens(0.25):
        phase = 2 * np.pi * np.arange(length) / max(period * chance.scale(0.1, 3), 2.3)
        gain = (
            chance.scale(0.2, 2)
            * chance.gains(count, 1.2)
            * np.exp(1j * chance.scale(0.1, 9) * chance.normal(size=count))
        )
        noise += np.c_[gain.real, gain.imag].astype(np.float32) @ np.array([np.cos(phase), np.sin(phase)], np.float32)
    return noise


def gusts(chance: Chance, shape: tuple[int, int], period: float) -> Float32Array:
    """Noise of unit power with heavy tails, as from rain, through a filter that may have started with the record."""
    from scipy import signal

    count, length = shape
    low = min(chance.scale(0.2, 2) / period, 0.2)
    sections = signal.butter(2, [low, min(low * chance.scale(1.5, 10), 0.45)], "bandpass", output="sos", fs=1)
    settling = int(chance.choice([0, 5 / low]))
    noise = signal.sosfilt(sections, chance.standard_t(chance.scale(2.5, 30), (count, settling + length)))
    return (noise[:, settling:] / noise.std()).astype(np.float32)


def add_noisy_stations(chance: Chance, traces: Float32Array, period: float) -> None:
    """A few traces with loud noise of their own, as beside a road or from a loose geophone."""
    count, length = traces.shape
    for row in chance.integers(count, size=1 + int(count * chance.uniform(0, 0.15))):
        spectrum = hump(frequencies(length), max(period * chance.scale(0.15, 3), 2.5), chance.scale(0.1, 1.5))
        traces[row] += coloured(chance, (1, length), spectrum)[0] * np.float32(chance.scale(2, 30))


def add_bursts(chance: Chance, traces: Float32Array, period: float) -> None:
    """Footsteps, knocks and spikes, on single traces or a few together."""
    count, length = traces.shape
    for _ in range(int(count * chance.scale(0.03, 1.5))):
        own, row, start = max(period * chance.scale(0.1, 2), 2.2), chance.integers(count), chance.integers(length)
        time = np.arange(min(int(own * chance.scale(1, 12)) + 2, length - start))
        burst = np.sin(2 * np.pi * time / own) * np.sin(np.pi * np.sqrt(time / len(time))) * chance.scale(2, 30)
        traces[row : row + chance.choice([1, 1, 1, 2, 3]), start : start + len(time)] += burst
    if chance.happens(0.4):
        traces[chance.integers(count, size=count), chance.integers(length, size=count)] += chance.normal(0, 30, count)


def add_cross_talk(chance: Chance, traces: Float32Array, period: float, shot: float) -> None:
    """The trigger's pulse, and the bursts as its contact bounces: at one time on all the channels that hear them."""
    count, length = traces.shape
    since = np.arange(length) - shot
    gain = chance.gains(count, 1.1) * (chance.choice([-1, 1], count) if chance.happens(0.5) else 1)
    if chance.happens(0.4):  # one cable of two
        gain *= np.where((np.arange(count) < chance.integers(count)) == chance.happens(0.5), 1, 0.03)
    if chance.happens(0.75):
        gate = np.zeros(length)
        for start in [0, *chance.exponential(chance.scale(1, 6) * period, chance.integers(0, 10))]:
            gate += chance.scale(0.05, 1) * ((since >= start) & (since < start + period * chance.scale(0.05, 2.5)))
        spectrum = hump(frequencies(length), max(period * chance.scale(0.04, 0.3), 2.2), chance.uniform(0.4, 1.5))
        chatter = coloured(chance, (2, length), spectrum) ** chance.choice([1, 3]) * gate * chance.scale(3, 300)
        traces += np.c_[gain, gain * chance.normal(0, chance.scale(0.1, 1.5), count)].astype(
            np.float32
        ) @ chatter.astype(np.float32)
    if chance.happens(0.55):
        own, turns, pulses = period * chance.scale(0.1, 3), chance.uniform(0, 5), np.zeros(length)
        for start in [0, *chance.exponential(2 * period, chance.choice([0, 0, 1, 3]))]:
            time = np.maximum(since - start, 0) / own
            pulses += np.exp(-time) * np.cos(turns * time) * (since >= start) * chance.scale(2, 20 if start else 60)
        traces += np.outer(gain * chance.gains(count, 0.7), pulses).astype(np.float32)


def add_leakage(chance: Chance, traces: Float32Array) -> None:
    """The geophones beside the source leak into the cable's other wires: a faint copy, at one time on every trace."""
    count, peaks = len(traces), np.abs(traces).max(axis=1)
    if peaks.max() < 30 * np.quantile(peaks, 0.2):
        return
    copy = chance.normal(size=min(3, count)) @ traces[np.argsort(peaks)[-3:]]
    gain = chance.gains(count, 0.6) * (chance.choice([-1, 1], count) if chance.happens(0.3) else 1)
    traces += np.outer(gain, copy * chance.scale(1.5, 15) / np.abs(copy).max()).astype(np.float32)


def add_start_up(chance: Chance, traces: Float32Array, period: float) -> None:
    """A filter ringing at the record's start, and perhaps at its end."""
    count, length = traces.shape
    own = max(period * chance.scale(0.5, 4), 2.5)
    time = np.arange(length) / own
    ring = np.exp(-time / chance.scale(0.4, 4)) * np.sin(2 * np.pi * time + chance.choice([0, chance.uniform(0, 6)]))
    gain = chance.scale(4, 3000) * (chance.gains(count, 0.5) if chance.happens(0.5) else chance.normal(size=count))
    traces += np.outer(gain, ring + chance.happens(0.3) * ring[::-1]).astype(np.float32)


def processed(chance: Chance, traces: Float32Array, period: float, zero_phase_share: float) -> Float32Array:
    """As a recorder or a processor may leave them: clipped, filtered both ways, gained, tapered or offset."""
    from scipy import fft, ndimage

    count, length = traces.shape
    if chance.happens(0.25):
        limit = max(np.quantile(np.abs(traces).max(axis=1), chance.uniform(0.3, 0.95)) * chance.uniform(0.3, 1), 20)
        traces = np.clip(traces, -limit, limit).astype(np.float32)
    if chance.happens(zero_phase_share):
        f, order = frequencies(length + int(6 * period)), chance.choice([4, 8])
        response = 1 / (1 + (chance.scale(0.15, 0.6) / (f * period)) ** order)
        response /= 1 + (f * period / chance.scale(1.5, 5)) ** order
        traces = fft.irfft(fft.rfft(traces, 2 * len(f) - 2) * response.astype(np.float32))[:, :length]
    if chance.happens(0.05):
        level = ndimage.uniform_filter1d(np.abs(traces), int(period * chance.scale(5, 40)), axis=1)
        traces = traces / (np.abs(level) + np.float32(1e-3))
    if chance.happens(0.06):
        traces = traces * np.minimum(np.arange(length, dtype=np.float32) / (length * chance.scale(0.005, 0.05)), 1)
    return traces + chance.normal(0, 3, (count, 1)).astype(np.float32)
