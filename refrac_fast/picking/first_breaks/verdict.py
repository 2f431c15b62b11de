"""Which first breaks can be trusted, how far, and why the others cannot."""

from dataclasses import dataclass, replace

import numpy as np

from refrac_fast.core.arrays import BoolArray, FloatArray, IntArray, TextArray
from refrac_fast.core.picks import OK
from refrac_fast.picking.conditioning import FEWEST_SAMPLES
from refrac_fast.picking.first_breaks.calibration import NEIGHBOURS
from refrac_fast.picking.first_breaks.onsets import Candidates
from refrac_fast.picking.first_breaks.search import Arrival
from refrac_fast.picking.first_breaks.spread import Spread
from refrac_fast.picking.rows import Onsets

NO_ARRIVAL, UNCERTAIN, BEFORE_SHOT, OUTSIDE_LIMITS = "no_arrival", "uncertain", "before_shot", "outside_limits"
# A pick is given up unless it is this likely to be on the first arrival; under the second, the arrival is lost.
LEAST_RIGHT, LOST = 0.5, 0.15
# A trace is taken for dead unless it is this likely to have recorded the shot. With less, over 3 % of the dead
# traces of random gathers are picked.
LEAST_LIVE = 0.8


@dataclass(frozen=True)
class Breaks:
    """The first break on each trace of a gather: NaN unless the status is "ok", and negative after a late trigger.

    note: a warning about the wavelet. shot_s: as in `Arrival`.
    """

    time_s: FloatArray
    sigma_s: FloatArray
    snr: FloatArray
    status: TextArray
    period_s: float = np.nan
    note: str = ""
    shot_s: float = 0.0

    @staticmethod
    def unpicked(lengths: IntArray) -> "Breaks":
        """For traces that recorded so many samples, or -1 if they are not wanted."""
        reasons = {"excluded": lengths < 0, "dead": lengths == 0, "too_short": lengths < FEWEST_SAMPLES}
        time_s, sigma_s, snr = np.full((3, len(lengths)), np.nan)
        return Breaks(time_s, sigma_s, snr, np.select(list(reasons.values()), list(reasons), NO_ARRIVAL))

    @property
    def ok(self) -> BoolArray:
        return self.status == OK

    def with_onsets(self, rows: IntArray, onsets: Onsets, status: TextArray, period_s: float) -> "Breaks":
        columns, statuses = np.array([self.time_s, self.sigma_s, self.snr]), self.status.astype(object)
        columns[:, rows] = np.where(status == OK, [onsets.time_s, onsets.sigma_s, onsets.snr], np.nan)
        statuses[rows] = status
        return Breaks(columns[0], columns[1], columns[2], statuses.astype(str), period_s)

    def without(self, dropped: BoolArray, reason: str) -> "Breaks":
        time_s, snr = np.where(dropped, np.nan, [self.time_s, self.snr])
        return replace(self, time_s=time_s, snr=snr, status=np.where(dropped & self.ok, reason, self.status))

    def overruled_by(self, other: "Breaks") -> "Breaks":
        """With the other's picks wherever it has any."""
        time_s = np.where(other.ok, other.time_s, self.time_s)
        sigma_s = np.where(other.ok & np.isfinite(other.sigma_s), other.sigma_s, self.sigma_s)
        snr = np.where(other.ok & np.isfinite(other.snr), other.snr, self.snr)
        return replace(self, time_s=time_s, sigma_s=sigma_s, snr=snr, status=np.where(other.ok, OK, self.status))

    def after_the_shot(self, distance_km: FloatArray) -> "Breaks":
        """Nothing arrives before the shot, though the pick at the source itself may err that way."""
        at_source = (distance_km == 0) & (self.time_s <= 0) & (self.time_s > -3 * self.sigma_s)
        kept = replace(self, time_s=np.where(at_source, 0.0, self.time_s))
        return kept.without((self.time_s <= 0) & ~at_source, BEFORE_SHOT)


def judged(
    unpicked: Breaks, spread: Spread, arrival: Arrival, found: Candidates, velocity_km_s: tuple[float, float] | None
) -> Breaks:
    """The onsets on the traces where they can be trusted, and the reason on the others."""
    onsets = found.onsets
    shown = (found.live > LEAST_LIVE) & (found.right > LOST)
    shown &= within_record(onsets.time_s, spread.start_s, spread.spans, spread.dt_s, arrival.period_s)
    sure = shown & (found.right > LEAST_RIGHT)
    allowed = _within_limits(spread, arrival, velocity_km_s) if velocity_km_s else sure
    status = np.select([~shown, ~sure, ~allowed], [NO_ARRIVAL, UNCERTAIN, OUTSIDE_LIMITS], OK)
    breaks = unpicked.with_onsets(spread.rows, onsets, status, arrival.period_s)
    return replace(breaks, note=onsets.note, shot_s=arrival.shot_s) if sure.any() else breaks


def within_record(time_s: FloatArray, start_s: FloatArray, spans: IntArray, dt_s: float, period_s: float) -> BoolArray:
    """An arrival has no onset if it was under way when the record began, unless that was with the shot."""
    begun_s, ended_s = start_s + spans.T * dt_s
    with_shot = np.abs(begun_s) < period_s / 2
    return (with_shot | (time_s > begun_s + period_s / 4)) & (time_s < ended_s - period_s / 4)


def _within_limits(spread: Spread, arrival: Arrival, velocity_km_s: tuple[float, float]) -> BoolArray:
    """False where the arrival outran the faster velocity, or has been slower than the other on both hands."""
    slack_s = arrival.period_s / 2
    allowed = arrival.time_s > spread.distance_km / velocity_km_s[1] - slack_s
    for rows in spread.sides:
        late_s = arrival.time_s[rows] - spread.distance_km[rows] / velocity_km_s[0]
        padded = np.pad(late_s, NEIGHBOURS, mode="reflect", reflect_type="odd")
        allowed[rows] &= np.minimum(late_s - padded[: len(rows)], padded[-len(rows) :] - late_s) < slack_s
    return allowed
