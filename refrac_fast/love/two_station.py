"""Love-wave phase velocities between two stations on one great circle with the source."""

from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import BoolArray, FloatArray
from refrac_fast.core.curve import DispersionCurve
from refrac_fast.core.errors import InputError
from refrac_fast.core.record import Record

# The stations' azimuths from the source may differ by this much before a warning, and before a refusal.
GOOD_AZIMUTH_DEG, WORST_AZIMUTH_DEG = 3.0, 10.0
# Love waves over regional and longer paths travel in this window of group velocity, in km/s.
GROUP_KM_S = (2.0, 5.0)
PERIODS_PER_OCTAVE = 10
# Gaussian filters exp(-α (f/f₀ - 1)²), and a window of this many periods around each group arrival.
# Each is tried at these multiples too; how far the answers differ is part of the uncertainty.
ALPHA, WINDOW_PERIODS, VARIANTS = 25.0, 2.5, ((1, 1), (0.5, 1), (2, 1), (1, 0.6), (1, 1.6))
# A period is reliable if its wave stands this far above the noise, if the nearer station is this many
# wavelengths from the source and the two this many apart, and if its velocity is known to this share.
LEAST_SNR, FAR_FIELD_WAVELENGTHS, APART_WAVELENGTHS, WORST_SHARE = 4.0, 3.0, 0.6, 0.03
# Between neighbouring periods the phase must follow the group delay to within this many radians.
LARGEST_SLIP = 1.0
FEWEST_PERIODS = 4
# Continental Love waves: period in s against phase velocity in km/s. It only picks the whole cycles.
_USUAL = ((2, 10, 20, 40, 80, 200), (3.0, 3.4, 3.7, 4.15, 4.5, 4.9))
_USUAL_SHARE = 0.08


@dataclass(frozen=True)
class _Waves:
    """For each period: the wave's spectrum in each variant (variants, periods), its group time, and its SNR."""

    spectra: np.ndarray
    group_s: FloatArray
    snr: FloatArray


def measure_dispersion(first: Record, second: Record) -> DispersionCurve:
    """Phase velocities from two transverse records of one earthquake; unreliable periods are dropped.

    The whole cycles are fixed at the longest reliable periods, and followed from there to shorter ones.

    Parameters
    ----------
    first, second : Record or path
        In either order. The stations lie on one great circle with the source.

    Returns
    -------
    DispersionCurve
        Phase velocities in km/s with their sigmas, by period in s.

    Examples
    --------
    >>> curve = rf.measure_dispersion("near.sac", "far.sac")
    >>> float(np.interp(20, curve.period_s, curve.velocity_km_s).round(1))
    3.9
    """
    near, far = sorted((first, second), key=lambda record: record.distance_km)
    apart_km = far.distance_km - near.distance_km
    warnings = [*near.warnings, *far.warnings, *_great_circle(near, far)]
    shortest = max(5 * max(near.dt_s, far.dt_s), apart_km / GROUP_KM_S[1] / 40)
    longest = min(near.distance_km / FAR_FIELD_WAVELENGTHS, apart_km / APART_WAVELENGTHS) / 4
    if not longest > 1.5 * shortest:
        raise InputError(
            f"the stations are {apart_km:.3g} km apart along the path, too close to measure; choose another pair"
        )
    period = 2 ** (
        np.arange(np.floor(np.log2(longest) * PERIODS_PER_OCTAVE), np.log2(shortest) * PERIODS_PER_OCTAVE, -1)
        / PERIODS_PER_OCTAVE
    )
    omega = 2 * np.pi / period
    a, b = _waves(near, period), _waves(far, period)
    cross = a.spectra * b.spectra.conj()
    wrapped = np.angle(cross[0])
    sigma_phase = np.sqrt(np.mean(np.angle(cross[1:] / cross[0]) ** 2, axis=0) + (a.snr**-2 + b.snr**-2) / 2)
    delay_s = b.group_s - a.group_s
    expected = np.diff(omega) * (delay_s[1:] + delay_s[:-1]) / 2
    slip = np.angle(np.exp(1j * (np.diff(wrapped) - expected)))
    plausible = (delay_s > apart_km / (1.3 * GROUP_KM_S[1])) & (delay_s < apart_km / (0.75 * GROUP_KM_S[0]))
    band = _longest_run(
        (np.minimum(a.snr, b.snr) >= LEAST_SNR) & plausible & (sigma_phase < LARGEST_SLIP / 2),
        np.abs(slip) < LARGEST_SLIP,
    )
    if band.stop - band.start >= FEWEST_PERIODS:
        phase = wrapped[band.start] + np.concatenate([[0], np.cumsum((expected + slip)[band.start : band.stop - 1])])
        phase, doubt = _with_whole_cycles(phase, period[band], apart_km)
        velocity = omega[band] * apart_km / phase
        sigma = velocity * sigma_phase[band] / phase
        kept = np.flatnonzero((sigma > 0) & (sigma <= WORST_SHARE * velocity))[::-1]
        if len(kept) >= FEWEST_PERIODS:
            return DispersionCurve(period[band][kept], velocity[kept], sigma[kept], warnings=(*warnings, *doubt))
    raise InputError(
        "no band of periods has a clear Love wave at both stations; check the origin time and the components"
    )


def _great_circle(near: Record, far: Record) -> list[str]:
    if near.azimuth_deg is None or far.azimuth_deg is None:
        return ["no azimuths are known, so the great circle is not checked"]
    angle = abs((far.azimuth_deg - near.azimuth_deg + 180) % 360 - 180)
    message = f"the stations lie {angle:.1f}° apart as seen from the source"
    if angle > WORST_AZIMUTH_DEG:
        raise InputError(f"{message}, not on one great circle; choose a pair within {GOOD_AZIMUTH_DEG:g}°")
    return [f"{message}, so their paths differ and the velocities may be biased"] * (angle > GOOD_AZIMUTH_DEG)


def _waves(record: Record, period: FloatArray) -> _Waves:
    from scipy import fft, signal

    samples = signal.detrend(np.nan_to_num(record.samples)) * signal.windows.tukey(len(record.samples), 0.04)
    size = fft.next_fast_len(2 * len(samples))
    # Nothing above twice the highest frequency passes the filters, so the rest is left out: a decimation.
    count = min(fft.next_fast_len(int(3 * size * record.dt_s / period.min()) + 8), size // 2)
    spectrum, frequency = fft.rfft(samples, size)[:count], np.arange(count) / (size * record.dt_s)
    time = record.start_s + np.arange(count) * size * record.dt_s / count
    recorded = time <= record.start_s + len(samples) * record.dt_s
    window = recorded & (time >= record.distance_km / GROUP_KM_S[1]) & (time <= record.distance_km / GROUP_KM_S[0])
    if window.sum() < 3:
        raise InputError(f"{record.name}: the record does not cover the Love wave's arrival; check the origin time")
    spectra, (group_s, snr) = np.empty((len(VARIANTS), len(period)), complex), np.empty((2, len(period)))
    for k, each in enumerate(period):
        filtered = {
            share: fft.ifft(spectrum * np.exp(-share * ALPHA * (frequency * each - 1) ** 2)) for share, _ in VARIANTS
        }
        envelope = np.abs(filtered[1])
        top = int((envelope * window).argmax())
        peak = (envelope > 0.7 * envelope[top]) & (np.abs(time - time[top]) < 3 * each)
        group_s[k] = np.average(time[peak], weights=envelope[peak] - 0.7 * envelope[top]) if peak.any() else time[top]
        away = recorded & (np.abs(time - group_s[k]) > 4 * each)
        snr[k] = envelope[top] / (np.sqrt(np.median(envelope[away] ** 2) / np.log(2)) + 1e-300) if away.any() else 0
        for v, (share, width) in enumerate(VARIANTS):
            taper = np.exp(-0.5 * ((time - group_s[k]) / (width * WINDOW_PERIODS * each)) ** 2)
            spectra[v, k] = (filtered[share] * taper) @ np.exp(-2j * np.pi * time / each) + 1e-150
    return _Waves(spectra, group_s, np.clip(snr, 1e-3, 1e6))


def _longest_run(good: BoolArray, linked: BoolArray) -> slice:
    """The longest stretch of good periods that are each `linked` to the next."""
    label = np.concatenate([[0], np.cumsum(~(linked & good[1:] & good[:-1]))])
    members = np.flatnonzero(label == np.bincount(label, good).argmax())
    return slice(int(members[0]), int(members[-1]) + 1)


def _with_whole_cycles(phase: FloatArray, period: FloatArray, apart_km: float) -> tuple[FloatArray, list[str]]:
    """At long periods the stations are few wavelengths apart, so one count alone gives a sensible velocity."""
    head = slice(FEWEST_PERIODS)
    usual = apart_km / (period[head] * np.interp(np.log(period[head]), np.log(_USUAL[0]), _USUAL[1]))
    missing = float(np.mean(usual - phase[head] / (2 * np.pi)))
    off, play = abs(missing - round(missing)), _USUAL_SHARE * usual.mean()
    doubt = (
        f"the longest reliable period, {period[0]:.0f} s, does not settle the whole cycles: "
        f"the velocities may be off by {1 / usual.mean():.0%}, or the polarity of one station reversed"
    )
    return phase + 2 * np.pi * round(missing), [doubt] * bool(1 - off < 2.5 * play or off > 3 * play)
