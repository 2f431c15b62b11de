"""What casts doubt on a shot's picks: gaps, jumps, and reciprocal times that disagree."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.editor.edits import FIRST, ShotRows, has_time, is_manual

# Two times disagree if they are further apart than this many sigmas of their difference.
SIGMAS = 3.0
# Shots lie beside or under the receivers, so right reciprocal times may differ by this share more.
RECIPROCAL_SLACK = 0.003
# For picks that state no sigma: this share of the shot's median time.
ASSUMED_SIGMA = 0.01
# A time is read off a curve no further than this many trace spacings from a pick.
REACH_SPACINGS = 1.5


@dataclass(frozen=True)
class Curve:
    """One kind of phase's picks, in order along the line."""

    x_km: FloatArray
    time_s: FloatArray
    sigma_s: FloatArray
    station_km: float
    spacing_km: float

    def at(self, x_km: float) -> tuple[float, float] | None:
        """Time and sigma, on the line through the two nearest picks on that side of the station."""
        apart_km = np.abs(self.x_km - x_km)
        apart_km[(self.x_km - self.station_km) * (x_km - self.station_km) <= 0] = np.inf
        near, *others = np.argsort(apart_km)[:2]
        if apart_km[near] > REACH_SPACINGS * self.spacing_km:
            return None
        time_s = self.time_s[near]
        for other in others:
            run_km = self.x_km[other] - self.x_km[near]
            if np.isfinite(apart_km[other]) and abs(run_km) >= self.spacing_km / 2:
                time_s += (self.time_s[other] - time_s) * (x_km - self.x_km[near]) / run_km
        return float(time_s), float(self.sigma_s[near])

    def count_jumps(self) -> int:
        """Picks off the line between their neighbours. The kink at the station is no jump."""
        x, time = self.x_km, self.time_s
        share = (x[1:-1] - x[:-2]) / np.maximum(x[2:] - x[:-2], 1e-12)
        off_s = np.abs(time[1:-1] - time[:-2] - share * (time[2:] - time[:-2]))
        one_side = (x[:-2] - self.station_km) * (x[2:] - self.station_km) > 0
        return int((one_side & (off_s > SIGMAS * np.sqrt(1.5) * self.sigma_s[1:-1])).sum())


@dataclass(frozen=True)
class Reciprocal:
    """The time from the station of shot number `shot`, at `x_km`, to ours. `misfit_s` is ours less that."""

    shot: int
    phase: str
    x_km: float
    time_s: float
    misfit_s: float | None
    disagrees: bool


def _disagree(time_s: float, sigma_s: float, other_s: float, other_sigma_s: float) -> bool:
    return abs(time_s - other_s) > SIGMAS * np.hypot(sigma_s, other_sigma_s) + RECIPROCAL_SLACK * time_s


class Checks:
    """Keeps each shot's curves until its rows are replaced."""

    def __init__(self) -> None:
        self._kept: dict[int, tuple[ShotRows, dict[str, Curve]]] = {}

    def reciprocals(self, shots: Sequence[ShotRows], number: int) -> list[Reciprocal]:
        spread, own = shots[number].spread, self._curves(shots, number)
        margin_km = REACH_SPACINGS * spread.spacing_km
        low_km, high_km = spread.x_km.min() - margin_km, spread.x_km.max() + margin_km
        found = []
        for other, shot in enumerate(shots):
            x_km = shot.spread.station_km
            if abs(x_km - spread.station_km) < spread.spacing_km / 2 or not low_km <= x_km <= high_km:
                continue
            for phase, curve in self._curves(shots, other).items():
                if theirs := curve.at(spread.station_km):
                    ours = own[phase].at(x_km) if phase in own else None
                    misfit_s = ours[0] - theirs[0] if ours else None
                    disagrees = bool(ours and _disagree(*ours, *theirs))
                    found.append(Reciprocal(other, phase, x_km, theirs[0], misfit_s, disagrees))
        return found

    def doubt(self, shots: Sequence[ShotRows], number: int) -> tuple[float, list[str]]:
        """A score, which is the sum of the shares that fail each check, and its reasons in words."""
        shot, first = shots[number], self._curves(shots, number).get(FIRST)
        rows = [shot.find(index, FIRST) for index in range(len(shot.spread))]
        gaps = sum(not (row and (has_time(row) or is_manual(row) or row["status"] == "dead")) for row in rows)
        compared = [each for each in self.reciprocals(shots, number) if each.misfit_s is not None]
        outliers = sum(str(row.get("outlier")).lower() in ("1", "true") for _, row in shot.timed())
        failures = {
            "unpicked": (gaps, len(rows)),
            "jumping": (first.count_jumps() if first else 0, len(rows)),
            "non-reciprocal": (sum(each.disagrees for each in compared), len(compared)),
            "off the model": (outliers, len(rows)),
        }
        failed = {name: counts for name, counts in failures.items() if counts[0]}
        return sum(count / total for count, total in failed.values()), [f"{n} {why}" for why, (n, _) in failed.items()]

    def _curves(self, shots: Sequence[ShotRows], number: int) -> dict[str, Curve]:
        shot = shots[number]
        if number not in self._kept or self._kept[number][0] is not shot:
            spread, curves = shot.spread, {}
            for phase, (time_s, sigma_s) in shot.curves().items():
                order = spread.along_line[np.isfinite(time_s[spread.along_line])]
                sigma_s = np.nan_to_num(sigma_s[order], nan=ASSUMED_SIGMA * np.median(time_s[order]))
                curves[phase] = Curve(spread.x_km[order], time_s[order], sigma_s, spread.station_km, spread.spacing_km)
            self._kept[number] = shot, curves
        return self._kept[number][1]
