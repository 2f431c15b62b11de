"""The onsets of the arrival that the search found, their standard deviations, and how far they can be trusted."""

from dataclasses import dataclass, replace

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.picking.conditioning import Cleaned
from refrac_fast.picking.first_breaks import calibration
from refrac_fast.picking.first_breaks.search import Arrival
from refrac_fast.picking.first_breaks.spread import Spread
from refrac_fast.picking.rows import Onsets
from refrac_fast.picking.timing.refinement import CLEAR_SNR, Refined, refine
from refrac_fast.picking.timing.sweeps import main_lobes

CORRELATED = "the wavelet looks like a correlated sweep's, so the picks mark the peak of its main lobe"
# Under this ratio of peak to noise, the network's time is better than the waveform's own.
FAINT_SNR = 12.0
# Analysts differ by about this share of a period on where a clear arrival starts, which no synthetic gather shows.
SIGMA_FLOOR = 0.1
# A typical vibroseis trace correlates this well with its wavelet; and a picked one, with this share of that.
LIKE_THE_SWEEP = 0.7
# That is tried if the network's log odds of vibroseis exceed the first, and its times' mean trust is under the second.
MAYBE_CORRELATED, DOUBTED = -3.0, 0.8


@dataclass(frozen=True)
class Candidates:
    """An onset on every trace, and the probabilities that the trace recorded the shot and that the onset is right."""

    onsets: Onsets
    live: FloatArray
    right: FloatArray


@dataclass(frozen=True)
class Timing:
    """Each onset's time, and the signs by which the calibration judges it.

    own: the waveform's opinion alone.
    side_lobe_s: by how much the network was early on the whole gather, having taken a side lobe for the onset.
    """

    time_s: FloatArray
    signs: FloatArray
    own: Refined
    side_lobe_s: float

    @staticmethod
    def of(spread: Spread, arrival: Arrival, shear: bool) -> "Timing":
        """Between the waveform's opinion and the network's: the fainter the trace, the more of the second."""
        period_s, count = arrival.period_s, len(spread)
        own = refine(_traces(spread, period_s), arrival.time_s)
        if arrival.correlated > 0:  # the network has marked the main lobe, which has no onset to time
            own = replace(own, time_s=arrival.time_s, note=CORRELATED)
        side_lobe_s = float(np.median(own.time_s - arrival.time_s)) if own.note else 0.0
        apart = (arrival.time_s + side_lobe_s - own.time_s) / period_s
        faintness = 0 if own.note else 1 / (1 + (own.snr / FAINT_SNR) ** 2)
        signs = [np.log(own.snr.clip(0.5, 300)), own.signs, apart, np.log(np.abs(apart) + 0.03)]
        signs += [np.full(count, shear), np.full(count, np.clip(arrival.correlated, -4, 4))]
        signs.append(calibration.shape_signs(spread, arrival.time_s - arrival.shot_s, arrival.sure, period_s))
        return Timing(
            own.time_s + faintness * apart * period_s, np.column_stack([arrival.signs, *signs]), own, side_lobe_s
        )


def timed(spread: Spread, arrival: Arrival, shear: bool) -> Candidates:
    timing = Timing.of(spread, arrival, shear)
    trust = calibration.trust(timing.signs)
    may_be_side_lobes = arrival.correlated > MAYBE_CORRELATED and trust.right.mean() < DOUBTED
    if may_be_side_lobes and (on_lobes := _on_main_lobes(spread, arrival)):
        return on_lobes
    sigma_s = arrival.period_s * _sigma_periods(trust, timing.own.snr, timing.side_lobe_s / arrival.period_s)
    return Candidates(Onsets(timing.time_s, sigma_s, timing.own.snr, timing.own.note), trust.live, trust.right)


def _sigma_periods(trust: calibration.Trust, snr: FloatArray, side_lobe_periods: float) -> FloatArray:
    """The calibration's sigma, with what the synthetic gathers cannot teach, and with the risk of another phase."""
    # A weak first swing lasts half a period. Where noise may hide it, or it was passed over as a side lobe, one
    # analyst picks its start and another its end: two sigmas reach from the one to the other.
    swing = np.maximum(0.5 * np.minimum(CLEAR_SNR / snr, 1), abs(side_lobe_periods))
    # Another phase lies a period off or more.
    other_phase = 1 - trust.right
    return np.sqrt(trust.sigma_periods**2 + SIGMA_FLOOR**2 + (swing / 2) ** 2 + other_phase**2)


def _on_main_lobes(spread: Spread, arrival: Arrival) -> Candidates | None:
    """None unless the gather is correlated vibroseis."""
    lobes = main_lobes(_traces(spread, arrival.period_s), arrival.time_s)
    # Narrow-band noise is symmetric about its peaks too, but it is as loud ahead of them.
    if lobes is None or np.median(lobes.likeness) < LIKE_THE_SWEEP:
        return None
    alike = (lobes.likeness > np.median(lobes.likeness) * LIKE_THE_SWEEP).astype(float)
    unlike = np.sqrt(np.maximum(1 - lobes.likeness**2, 1e-4))
    sigma_s = arrival.period_s * np.hypot(unlike / 8, SIGMA_FLOOR)
    return Candidates(Onsets(lobes.time_s, sigma_s, np.abs(lobes.likeness) / unlike, CORRELATED), alike, alike)


def _traces(spread: Spread, period_s: float) -> Cleaned:
    return Cleaned(spread.place_km, spread.samples, spread.spans, spread.start_s, spread.dt_s, period_s)
