"""From a tracked path to the onset on each trace, with the neighbours' help where it is weak."""

from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import BoolArray, FloatArray, IntArray
from refrac_fast.kernels.picking import cutting
from refrac_fast.picking.conditioning import Cleaned
from refrac_fast.picking.rows import Onsets
from refrac_fast.picking.timing.neighbours import Neighbours
from refrac_fast.picking.timing.onset import OnsetSearch, swing_start
from refrac_fast.picking.timing.wavelet import align_on_main_lobe
from refrac_fast.picking.timing.windows import POINTS_PER_PERIOD, Excerpts, points

# Upper corners in dominant frequencies: for finding the onset, and for timing a clear one.
NARROW_BAND, WIDE_BAND = 3.0, 6.0
# The onset is sought from so many periods ahead of the path to so many behind it.
AHEAD, BEHIND = 1.5, 1.0
# A trace with this ratio of peak to noise is timed on its own. Under the second, its neighbours
# are stacked in, and under the third the wide band is too noisy to use.
CLEAR_SNR, STACK_SNR, WIDE_SNR = 8.0, 15.0, 20.0
# An onset this clear stands whatever its neighbours say, as it must where the curve bends near the shot.
SURE_SNR = 200.0
# In periods: the usual static between neighbours, and the residual that makes a pick an outlier.
STATIC, OUTLIER = 0.07, 0.2
# In periods: the largest shift that matching the neighbours' waveform, or timing their stack, may add.
MOST_LAG, MOST_RETIMING = 0.4, 0.5
# Negative log probability that a clear trace needs all of the second.
RETIMING_COST = 4.0
# Negative log probability of a trace being wired in reverse.
REVERSAL_COST = 3.0
# Independent samples in a period of filtered noise; the share of a waveform that its neighbours lack.
SAMPLES_PER_PERIOD, INCOHERENT_SHARE = 6.0, 0.15
# A pick's standard deviation in periods: at best, and the part that goes with 1 / SNR.
SIGMA_FLOOR, SIGMA_NOISE = 0.04, 0.25
# The weight of the swing's own start against the end of the noise, in the final time.
SWING_WEIGHT = 0.4
_LEAD, _TAIL = points(4.5), points(BEHIND + 0.5)


@dataclass(frozen=True)
class _Fit:
    """How clear the arrivals at `time_s` are, and where the neighbours expect them."""

    time_s: FloatArray
    noise: FloatArray
    peak: FloatArray
    expected_s: FloatArray
    spread_s: FloatArray

    @staticmethod
    def at(time_s: FloatArray, cut: Excerpts, near: Neighbours) -> "_Fit":
        noise, peak = cut.levels(time_s)
        static = STATIC * cut.period_s
        expected, scatter = near.predict(time_s, _weight(peak / noise), static)
        return _Fit(time_s, noise, peak, expected, np.hypot(scatter, static))

    @property
    def snr(self) -> FloatArray:
        return self.peak / self.noise

    @property
    def gain(self) -> FloatArray:
        """Factors for a stack."""
        return _weight(self.snr) / self.peak

    def log_prior(self, trial_s: FloatArray) -> FloatArray:
        """Student's t about the neighbours' line: statics have long tails."""
        spreads = (trial_s - self.expected_s[:, None]) * (0.5 / self.spread_s)[:, None]
        return -3 * np.log(1 + spreads * spreads, dtype=np.float32)


def _weight(snr: FloatArray) -> FloatArray:
    """By signal over noise power, but equal among clear traces."""
    return np.minimum(snr, CLEAR_SNR) ** 2


def refine(data: Cleaned, rows: IntArray, path_s: FloatArray, ahead_periods: float = AHEAD) -> Onsets:
    """Onsets on the traces `rows`, within about a period of `path_s`."""
    near = Neighbours.of(data.offset_km[rows])
    cut = Excerpts.of(data, rows, path_s, NARROW_BAND)
    fit = _own_onsets(cut, near, path_s, ahead_periods)
    trusted = (fit.snr >= CLEAR_SNR) & ~_strays(cut, near, fit) | ~near.enough
    # Among clear traces, a weak one takes its time from those alone: other weak ones are as likely to be late.
    from_clear_s, _ = near.predict(fit.time_s, np.where(trusted, 1, 1e-3), STATIC * cut.period_s)
    expected_s = np.where(near.median(trusted.astype(float)) > 0.5, from_clear_s, fit.expected_s)
    fit = _Fit.at(np.where(trusted, fit.time_s, expected_s), cut, near)
    matched_s, polarity = _match_neighbours(cut, near, fit, trusted)
    fit = _Fit.at(matched_s, cut, near)
    gain = polarity * fit.gain * np.where(trusted, 1, 0.5)
    borrowed = np.where(trusted, np.minimum((STACK_SNR / fit.snr) ** 2, 1), 1)

    def stacked(source: Excerpts) -> FloatArray:
        own = source.around(matched_s, _LEAD, _TAIL) * gain[:, None]
        return own + borrowed[:, None] * near.stack(own)

    narrow = stacked(cut)
    time_s, emergence_s = _retime(
        narrow, stacked(Excerpts.of(data, rows, path_s, WIDE_BAND)), cut, matched_s, 1 - borrowed
    )
    time_s, note = align_on_main_lobe(cut, near, time_s, gain, fit.snr)
    fit = _Fit.at(time_s, cut, near)
    snr = np.maximum(fit.snr, 1)
    # A weak trace owes its time to its neighbours, so it also carries its own unknown static.
    doubt_s = np.where(trusted, 0.3 * np.abs(time_s - fit.expected_s), 0.7 * fit.spread_s)
    sigma_s = np.sqrt(
        data.period_s**2 * (SIGMA_FLOOR**2 + (SIGMA_NOISE / snr) ** 2) + doubt_s**2 + emergence_s**2 + data.dt_s**2 / 12
    )
    return Onsets(time_s, sigma_s, fit.snr, note)


def _own_onsets(cut: Excerpts, near: Neighbours, path_s: FloatArray, ahead_periods: float) -> _Fit:
    """Each trace's own onset; the neighbours only settle which of its swings is the first."""
    first, ahead, behind = cut.first_recorded(path_s, _LEAD), points(ahead_periods), points(BEHIND)
    search = OnsetSearch.of(cut.around(path_s, _LEAD, _TAIL), first, _LEAD - ahead, _LEAD + behind)
    lag = np.arange(-ahead, behind) * cut.step_s

    def best(quiet_s: FloatArray, log_prior: FloatArray, fallback_s: FloatArray) -> FloatArray:
        until = np.rint(_LEAD + (quiet_s - path_s) / cut.step_s).astype(np.int64)
        until = np.maximum(until, first + np.maximum((_LEAD - first) // 3, 2))
        point = (search.scores(until) + log_prior).argmax(axis=1)
        # Where nothing rises from the noise, the score grows to the end of the search.
        return np.where(point < len(lag) - 2, path_s + lag[point], fallback_s)

    margin_s = 0.1 * cut.period_s
    near_path = -((lag / cut.period_s) ** 2)
    time_s = best(best(path_s - cut.period_s, near_path, path_s) - margin_s, near_path, path_s)
    alone = fit = _Fit.at(time_s, cut, near)
    for _ in range(2):
        quiet_s = np.minimum(time_s, fit.expected_s) - margin_s
        time_s = best(quiet_s, fit.log_prior(path_s[:, None] + lag) * near.enough[:, None], fit.expected_s)
        fit = _Fit.at(np.where(alone.snr > SURE_SNR, alone.time_s, time_s), cut, near)
        time_s = fit.time_s
    return fit


def _strays(cut: Excerpts, near: Neighbours, fit: _Fit) -> BoolArray:
    """Onsets off the neighbours' line, unless the neighbours' waveform is there too: a true static."""
    off = np.abs(fit.time_s - fit.expected_s) > np.maximum(OUTLIER * cut.period_s, 2 * fit.spread_s)
    off &= fit.snr < SURE_SNR
    if not off.any():
        return off
    # At a crossover the neighbours' line cuts the corner, which is where the two branches meet.
    corner_s = near.earlier_branch(fit.time_s, _weight(fit.snr), STATIC * cut.period_s)
    outlier_s = OUTLIER * cut.period_s
    off &= (corner_s - fit.expected_s < outlier_s) | (np.abs(fit.time_s - corner_s) > 2 * outlier_s)
    pilot = near.stack(cut.around(fit.time_s, points(0.5), points(0.75)) * (fit.gain * ~off)[:, None])

    def likeness(time_s: FloatArray) -> FloatArray:
        window = cut.around(time_s, points(0.6), points(0.85))
        return np.abs(cutting.correlate(window, pilot)).max(axis=1) / (np.linalg.norm(window, axis=1) + 1e-300)

    return off & (likeness(fit.time_s) < np.maximum(0.7, likeness(fit.expected_s) + 0.1))


def _match_neighbours(cut: Excerpts, near: Neighbours, fit: _Fit, trusted: BoolArray) -> tuple[FloatArray, FloatArray]:
    """Times at which the untrusted traces best match their neighbours' stack, and every polarity."""
    most, ahead, behind = points(MOST_LAG), points(0.3), points(1.0)
    lag = np.arange(-most, most + 1) * cut.step_s
    window = cut.around(fit.time_s, ahead + most, behind + most)
    own = window[:, most:-most]
    match = cutting.correlate(window, near.stack(own * fit.gain[:, None]))
    variance = (fit.noise**2 + INCOHERENT_SHARE * (own**2).mean(axis=1)) * POINTS_PER_PERIOD / SAMPLES_PER_PERIOD
    score = match**2 / (2 * variance[:, None]) - REVERSAL_COST * (match < 0) + fit.log_prior(fit.time_s[:, None] + lag)
    # A trace that is only just clear may still give way a little.
    firmness = trusted / (1 + (CLEAR_SNR / fit.snr) ** 4) ** 4
    best = (score - 0.5 * firmness[:, None] * (lag / cut.step_s) ** 2).argmax(axis=1)
    return fit.time_s + lag[best], np.where(match[np.arange(len(best)), best] < 0, -1.0, 1.0)


def _retime(
    narrow: FloatArray, wide: FloatArray, cut: Excerpts, time_s: FloatArray, firmness: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The onset of each stack, found in the narrow band and timed in the wide one if that is clear,
    and how far it is from the swing's own start: the doubt that an emergent start leaves.

    firmness: 0 to 1, how far each stack is its own trace, whose onset `time_s` already is.
    """
    most = points(MOST_RETIMING)
    first = cut.first_recorded(time_s, _LEAD)
    until = np.maximum(_LEAD - most, first + np.maximum((_LEAD - first) // 3, 2))
    cost = RETIMING_COST * firmness[:, None] * np.linspace(-1, 1, 2 * most, endpoint=False) ** 2
    scores = OnsetSearch.of(narrow, first, _LEAD - most, _LEAD + most).scores(until)
    detected = _LEAD - most + (scores - cost).argmax(axis=1)
    noise = np.abs(wide[:, _LEAD - points(1.5) : _LEAD - points(0.3)]).mean(axis=1)
    clear = np.abs(wide[:, _LEAD : _LEAD + points(0.4)]).max(axis=1) > WIDE_SNR * noise
    best = np.where(clear[:, None], wide, narrow)
    search = OnsetSearch.of(best, first, _LEAD - most - 2, _LEAD + most + points(0.15))
    nearby = detected[:, None] - search.start + np.arange(-2, points(0.15))
    again = detected - 2 + np.take_along_axis(search.scores(until), nearby, axis=1).argmax(axis=1)
    # The two rules err in opposite ways on an emergent swing, so a mean is steadier than either.
    swing = swing_start(best, detected)
    shift = np.where(detected < _LEAD + most - 1, SWING_WEIGHT * swing + (1 - SWING_WEIGHT) * again - _LEAD, 0)
    return time_s + shift * cut.step_s, (1 - SWING_WEIGHT) * np.abs(swing - again) * cut.step_s
