"""One side of one shot: its picks by phase, and the Pg and Pn lines."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray, medians
from refrac_fast.core.picks import FIRST_ARRIVALS, Picks, is_receiver_gather
from refrac_fast.phases.labels import pn_range
from refrac_fast.phases.lines import Line, fit_line
from refrac_fast.phases.segments import FEWEST_PICKS

# A Pg intercept further from zero than this, and than three standard deviations, needs explaining.
USUAL_INTERCEPT_S = 0.25
# Hardly any upper crust is faster.
FASTEST_TOP_KM_S = 6.4


@dataclass(frozen=True)
class Curve:
    """The picks of one phase, ordered by distance. `drift_s`: by how much their bias may change along it."""

    distance_km: FloatArray
    time_s: FloatArray
    sigma_s: FloatArray
    drift_s: float = 0.0

    def __len__(self) -> int:
        return len(self.time_s)

    @cached_property
    def line(self) -> Line | None:
        """None if the picks are too few, or do not get later with distance."""
        if np.count_nonzero(self.distance_km[1:] != self.distance_km[:-1]) + 1 < FEWEST_PICKS:
            return None
        line = fit_line(self.distance_km, self.time_s)
        line = line.less_certain(self.drift_s / np.ptp(self.distance_km), self.distance_km.mean())
        return line if line.slowness_s_km > 0 else None


@dataclass(frozen=True)
class Profile:
    """`origin_km` is the position of the shot (of the receiver, in a receiver gather), and
    `direction` is +1 where the profile runs towards greater x from it."""

    origin_km: float
    direction: float
    curves: dict[str, Curve]
    clock_error_s: float = 0.0

    @property
    def pg(self) -> Line | None:
        return self.curves["Pg"].line

    @property
    def pn(self) -> Line | None:
        return self.curves["Pn"].line

    @staticmethod
    def of(picks: Picks) -> "Profile":
        """From one side's labelled picks."""
        curves = {}
        for phase in ("Pg", "Pn", "PmP"):
            rows = ordered_rows(picks, picks.phase == phase)
            # An onset read from a waveform comes later as the arrival weakens, which no scatter shows.
            read = rows[np.isfinite(picks.snr[rows] + picks.sigma_s[rows])]
            drift_s = float(medians(picks.sigma_s[read])) if len(read) else 0.0
            curves[phase] = Curve(np.abs(picks.offset_km[rows]), picks.time_s[rows], picks.sigma_s[rows], drift_s)
        by_receiver = is_receiver_gather(picks)
        direction = (1.0 if (picks.offset_km > 0).any() else -1.0) * (-1 if by_receiver else 1)
        origin = float(medians(picks.receiver_x_km if by_receiver else picks.source_x_km))
        return Profile(origin, direction, curves)

    def without_pn(self) -> "Profile":
        return replace(self, curves=self.curves | {"Pn": Curve(*np.empty((3, 0)))})

    def with_clock_corrected(self) -> "Profile":
        """With any error that the nearest picks prove taken off every time."""
        error = self._early_clock_s()
        if not error:
            return self
        curves = {phase: replace(curve, time_s=curve.time_s - error) for phase, curve in self.curves.items()}
        return replace(self, curves=curves, clock_error_s=error)

    def midpoint_km(self, distance_km: FloatArray) -> FloatArray:
        return self.origin_km + self.direction * distance_km / 2

    def odd_intercept_s(self) -> float:
        """The Pg line's intercept if it is far from zero, and otherwise 0."""
        if self.pg is None:
            return 0.0
        limit = max(USUAL_INTERCEPT_S, 3 * np.sqrt(self.pg.covariance[0, 0]))
        return self.pg.intercept_s if abs(self.pg.intercept_s) > limit else 0.0

    def _early_clock_s(self) -> float:
        """Pg's intercept where it is negative and the ground cannot have made it so; otherwise 0.

        A basin or a hill far along the spread tilts the Pg line to a negative intercept too. But it leaves
        the picks near the shot alone, and no ground makes those earlier than bare rock does.
        """
        if self.odd_intercept_s() >= 0:
            return 0.0
        pg = self.curves["Pg"]
        near = slice(max(len(pg) // 3, 2 * FEWEST_PICKS))
        x, t = pg.distance_km[near], pg.time_s[near]
        too_early = medians((t - x / FASTEST_TOP_KM_S)[: 2 * FEWEST_PICKS]) < -USUAL_INTERCEPT_S / 2
        intercept_s = max(fit_line(x, t).intercept_s, self.odd_intercept_s())
        return intercept_s if too_early and intercept_s < -USUAL_INTERCEPT_S / 2 else 0.0


def ordered_rows(picks: Picks, chosen: np.ndarray) -> IntArray:
    """The chosen rows that have a time and lie off the shot, by distance and then time."""
    rows = np.flatnonzero(chosen & picks.ok & (picks.offset_km != 0))
    return rows[np.lexsort((picks.time_s[rows], np.abs(picks.offset_km[rows])))]


def label_first_arrivals(picks: Picks) -> Picks:
    """One side's picks with each "P" that has a time named Pg or Pn. Names already given stay."""
    phase = picks.phase.astype(object)
    rows = ordered_rows(picks, np.isin(picks.phase, FIRST_ARRIVALS))
    unnamed = picks.phase[rows] == "P"
    if unnamed.any():
        x, t = np.abs(picks.offset_km[rows]), picks.time_s[rows]
        named_pn = picks.phase[rows] == "Pn"
        if named_pn.any() and (picks.phase[rows] == "Pg").any():
            start, stop = int(named_pn.argmax()), len(rows)
        else:
            start, stop = pn_range(x, t)
        # What lies past Pn's end is on some later phase, and stays unnamed.
        names = np.repeat(["Pg", "Pn", "P"], [start, stop - start, len(rows) - stop])
        phase[rows[unnamed]] = names[unnamed]
    return picks.replace(phase=phase)
