"""A gather's live traces, cleaned and in their order along the line or down the hole."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from refrac_fast.core.arrays import BoolArray, Float32Array, FloatArray, IntArray, evenly_spread, medians, sides
from refrac_fast.core.gather import Gather
from refrac_fast.kernels.picking import filtering
from refrac_fast.picking.conditioning import causal_band_pass, live_traces

# On so many traces nearest to the source, the shot is heard at this share of their peak; nothing else is as loud.
NEAREST_TRACES, LOUD_SHARE = 5, 0.5
# No wave is slower, even in loose soil.
SLOWEST_KM_S = 0.08
# Ringing has faded once it is only this many times as loud as the quietest of the record's first quarter.
FADED = 1.1


@dataclass(frozen=True)
class Spread:
    """rows: the traces' places in the gather. samples: (traces, samples), despiked and peaking at 1.

    spans: the first sample recorded and the one after the last.
    place_km: position along the spread, rising, and 0 abreast of the source.
    distance_km: the straight distance from source to receiver.
    """

    rows: IntArray
    samples: Float32Array
    spans: IntArray
    start_s: FloatArray
    dt_s: float
    place_km: FloatArray
    distance_km: FloatArray

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def sides(self) -> list[IntArray]:
        """The traces on each, away from the shot."""
        return list(sides(self.place_km).values())

    @cached_property
    def _nearest(self) -> IntArray:
        return np.argsort(self.distance_km, kind="stable")[:NEAREST_TRACES]

    def band_passed(self, band_hz: tuple[float, float]) -> "Spread":
        """Filtered causally, so that nothing rings ahead of an onset."""
        sections, delay = causal_band_pass(band_hz[0] * self.dt_s, band_hz[1] * self.dt_s, 2)
        samples = filtering.decimate(self.samples, self.samples[:, 0].astype(float), sections, 1).astype(np.float32)
        return replace(self, samples=samples, start_s=self.start_s - delay * self.dt_s / 2)

    def end_of_start_up(self) -> FloatArray | None:
        """When a filter's ringing has faded from the first samples of records that do not begin with the shot."""
        size = self.samples.shape[1] // 100
        if size < 4 or (self.start_s.max() <= 0 and not np.ptp(self.start_s)):
            return None
        blocks = (
            self.samples[evenly_spread(len(self), 24), : 100 * size].reshape(-1, 100, size).std(axis=2, dtype=float)
        )
        level = np.median(blocks / (np.median(blocks, axis=1, keepdims=True) + 1e-300), axis=0)[:25]
        if level.argmax() > 1 or level[0] < 2 * FADED * level.min():
            return None
        return self.start_s + (level <= FADED * level.min()).argmax() * size * self.dt_s

    def keeps_time(self, time_s: FloatArray, period_s: float) -> bool:
        """Whether the times on the traces nearest to the source could be those of a shot at time 0."""
        time_s, slowest_s = time_s[self._nearest], self.distance_km[self._nearest] / SLOWEST_KM_S
        return bool(medians(time_s) > 0 and medians(time_s - slowest_s) < period_s / 2)

    def shot_time_s(self) -> float:
        """0, unless the traces nearest to the source grow loud too soon or too late; then the intercept of that."""
        nearest = self._nearest
        samples = self.samples[nearest] - self.samples[nearest].mean(axis=1, keepdims=True)
        size, steps = np.abs(samples), np.diff(samples)
        loud_s = (
            self.start_s[nearest] + (size >= LOUD_SHARE * size.max(axis=1, keepdims=True)).argmax(axis=1) * self.dt_s
        )
        # The slowest wave may be the first that is loud, and may take a period to grow so.
        period_s = 2 * np.pi * self.dt_s * np.sqrt(np.vecdot(samples, samples) / (np.vecdot(steps, steps) + 1e-30))
        distance_km = self.distance_km[nearest]
        if medians(loud_s - distance_km / SLOWEST_KM_S - period_s) <= 0 <= medians(loud_s):
            return 0.0
        run_km, rise_s = distance_km - distance_km[:, None], loud_s - loud_s[:, None]
        slowness = np.median(rise_s[run_km > 0] / run_km[run_km > 0]) if run_km.any() else 0
        return float(np.median(loud_s - np.clip(slowness, 0, 1 / SLOWEST_KM_S) * distance_km - period_s / 4))


def slant_distances(gather: Gather) -> FloatArray:
    return np.hypot(gather.offset_km, gather.receiver_z_km - gather.source_z_km)


def is_borehole(gather: Gather) -> bool:
    """Whether the traces differ more in depth than in offset."""
    return bool(np.ptp(gather.receiver_z_km - gather.source_z_km) > np.ptp(gather.offset_km))


def places(gather: Gather) -> FloatArray:
    """Each trace's signed position along its spread, in km."""
    return gather.receiver_z_km - gather.source_z_km if is_borehole(gather) else gather.offset_km


def live_spread(gather: Gather, wanted: BoolArray | bool = True) -> tuple[Spread, IntArray]:
    """The wanted traces that hold a signal, and how many samples each trace recorded (-1 if not wanted)."""
    place_km = places(gather)
    rows, samples, spans, peaks, lengths = live_traces(gather, place_km, wanted)
    # The network is nearly blind to polarity; this makes it wholly so.
    loudest = samples[np.arange(len(rows)), peaks]
    if len(rows) and (np.sign(loudest).sum() or loudest[0]) < 0:
        np.negative(samples, out=samples)
    start_s, distance_km = gather.start_s[rows], slant_distances(gather)[rows]
    return Spread(rows, samples, spans, start_s, gather.dt_s, place_km[rows], distance_km), lengths
