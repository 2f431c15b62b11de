"""Which layer each pick belongs to, for a layered inversion."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray, relative_weights, sides
from refrac_fast.core.errors import InputError
from refrac_fast.core.picks import Picks
from refrac_fast.core.units import Units, units_for
from refrac_fast.ensembles.acceptance import MAX_LAYERS
from refrac_fast.phases.lines import Line, fit_line, pick_scatter
from refrac_fast.phases.profile import ordered_rows
from refrac_fast.phases.segments import FEWEST_PICKS, find_branches, straightest_edges

_NUMBERED = re.compile(r"([PR])([1-9][0-9]{0,3})")
# A direct wave on a few traces counts if it stands out from the picks' scatter by this many standard deviations.
DIRECT_SIGMAS = 3.0
# From fewer picks than this, their scatter is not known to a factor of two.
FEWEST_FOR_SCATTER = 20


@dataclass(frozen=True)
class Branches:
    """Picks ordered by branch and distance. Branches 0 to `layers` are P1, P2, ...; R1, R2, ... follow.

    scatter_s: how far picks lie from their neighbours on the same curve, whatever the model; NaN if too few tell.
    """

    layers: int
    branch: IntArray
    distance_km: FloatArray
    time_s: FloatArray
    sigma_s: FloatArray
    warnings: tuple[str, ...]
    scatter_s: float
    wave: str = "P"

    @property
    def names(self) -> list[str]:
        return [f"{self.wave}{k + 1}" for k in range(self.layers + 1)] + [f"R{k + 1}" for k in range(self.layers)]

    @property
    def counts(self) -> IntArray:
        return np.bincount(self.branch, minlength=2 * self.layers + 1)

    @property
    def units(self) -> Units:
        return units_for(self.distance_km.max(), self.time_s.max())

    @cached_property
    def weight(self) -> FloatArray:
        return relative_weights(self.sigma_s)

    def of(self, branch: int) -> tuple[FloatArray, FloatArray]:
        return self.distance_km[self.branch == branch], self.time_s[self.branch == branch]

    def line(self, branch: int) -> Line | None:
        x, t = self.of(branch)
        line = fit_line(x, t) if len(np.unique(x)) > 1 else None
        return line if line and line.slowness_s_km > 0 else None


def assign_branches(picks: Picks, layers: int | None, hidden_layer: bool = False) -> Branches:
    """Branches from the phase names, and for "P" and "Pg" from the segmentation.

    `layers` is their number over the half-space, if the user gave it. `hidden_layer` adds one
    without a head wave just above the half-space.
    """
    names = np.unique(picks.phase[picks.ok]).tolist()
    numbered = {name: (match[1], int(match[2])) for name in names if (match := _NUMBERED.fullmatch(name))}
    unused = [name for name in names if name not in numbered and name not in ("P", "Pg", "Pn", "PmP")]
    warnings = [f"picks of the phases {', '.join(unused[:8])} are not used"] * bool(unused)
    warnings += picks.warnings
    if (shots := len(picks.by_shot())) > 1:
        warnings.append(f"{shots} shots are fitted together, as if the layers were the same under all")
    rows = ordered_rows(picks, ~np.isin(picks.phase, unused) & (picks.time_s > 0))
    phase, x, t = picks.phase[rows], np.abs(picks.offset_km[rows]), picks.time_s[rows]
    if len(rows) < FEWEST_PICKS:
        raise InputError(f"there are {len(rows)} usable picks, too few for any model; give more")

    layer = np.zeros(len(rows), np.int64)
    has_moho = bool({"Pn", "PmP"} & set(names))
    loose = np.isin(phase, ["P", "Pg"])
    if loose.any():
        crust_only = "Pn" in names or ("Pg" in names and "P" not in names and has_moho)
        # Beside PmP, first arrivals need not show every layer; on their own they must.
        room = None if layers is None else layers + 1 - crust_only
        layer[loose] = _segment(x[loose], t[loose], room, exactly=not (has_moho and crust_only) and not numbered)
        has_moho = crust_only
    needed = max([int(layer.max()) + has_moho, *(k - (kind == "P") for kind, k in numbered.values())], default=0)
    needed = max(needed, int(bool({"Pn", "PmP"} & set(names))))
    if "Pn" in names:  # a numbered head wave is the crust's, so the mantle lies under it
        needed = max([needed, *(k for kind, k in numbered.values() if kind == "P")])
    if layers is not None and layers < needed:
        raise InputError(f"the phases need {needed} layers over the half-space, but {layers} are given; add layers")
    layers = needed + hidden_layer if layers is None else layers
    if layers > MAX_LAYERS:
        raise InputError(f"{layers} layers are over the limit of {MAX_LAYERS}; merge some")
    branch = np.select([phase == "Pn", phase == "PmP"], [layers, 2 * layers], layer)
    for name, (kind, k) in numbered.items():
        branch[phase == name] = k - 1 if kind == "P" else layers + k
    if len(rows) <= 2 * layers + 1:
        raise InputError(
            f"{len(rows)} picks are too few for {2 * layers + 1} parameters; give more picks or fewer layers"
        )
    order = np.argsort(branch, kind="stable")
    sigma_s = picks.sigma_s[rows][order]
    scatter_s = np.nan if np.isfinite(sigma_s).any() else _scatter(picks[rows])
    return Branches(layers, branch[order], x[order], t[order], sigma_s, tuple(warnings), scatter_s)


def _scatter(picks: Picks) -> float:
    """The RMS over the curves, each of one shot, side and phase. The picks are ordered by distance."""
    profiles = [shot[rows] for shot in picks.by_shot() for rows in sides(shot.offset_km).values()]
    curves = [profile[profile.phase == name] for profile in profiles for name in np.unique(profile.phase)]
    counts = [len(curve) - 2 for curve in curves if len(curve) > 2]
    if sum(counts) < FEWEST_FOR_SCATTER:
        return np.nan
    squares = [pick_scatter(np.abs(curve.offset_km), curve.time_s) ** 2 for curve in curves if len(curve) > 2]
    return float(np.sqrt(np.average(squares, weights=counts)))


def _segment(x: FloatArray, t: FloatArray, room: int | None, exactly: bool) -> IntArray:
    """The layer of each first arrival, using `room` layers at most, or with `exactly` all of them."""
    edges = [0, *(branch.stop for branch in find_branches(x, t))] if len(x) >= FEWEST_PICKS else [0, len(x)]
    covered = _is_delayed(x[: edges[1]], t[: edges[1]])
    direct = _direct_picks(x[: edges[1]], t[: edges[1]]) if covered else 0
    if direct:
        edges, covered = [0, direct, *edges[1:]], False
    if room is not None and (len(edges) - 1 + covered > room or (exactly and len(edges) - 1 + covered < room)):
        if len(x) < room * FEWEST_PICKS:
            raise InputError(
                f"{len(x)} first arrivals are too few for {room} branches; give more picks or fewer layers"
            )
        covered = covered and len(edges) - 1 < room
        if direct and room > 1 and len(x) - direct >= (room - 1) * FEWEST_PICKS:
            edges = [0, *(direct + edge for edge in straightest_edges(x[direct:], t[direct:], room - 1))]
        else:
            edges = straightest_edges(x, t, max(room - covered, 1))
    return np.repeat(np.arange(len(edges) - 1) + covered, [stop - start for start, stop in pairwise(edges)])


def _direct_picks(x: FloatArray, t: FloatArray) -> int:
    """How many of a delayed branch's nearest picks are the direct wave, on too few traces to have made a branch.

    They lie on a line through the shot, and clearly ahead of the line through the others. 0 if there are none.
    """
    cuts = np.arange(1, min(len(x) // 2, len(x) - FEWEST_PICKS) + 1)
    cuts = cuts[x[cuts - 1] > 0]
    if not len(cuts):
        return 0
    sums = np.cumsum([np.ones(len(x)), x, t, x * x, x * t, t * t], axis=1)
    _, _, _, xx, xt, tt = sums[:, cuts - 1]
    squares = tt - xt**2 / xx + _line_squares(sums[:, -1:] - sums[:, cuts - 1])
    gain = _line_squares(sums[:, -1:])[0] - squares.min()
    return int(cuts[squares.argmin()]) if gain > DIRECT_SIGMAS**2 * squares.min() / (len(x) - 3) else 0


def _line_squares(sums: FloatArray) -> FloatArray:
    """The squared misfit of straight lines, from the sums of 1, x, t, x², xt and t²."""
    n, x, t, xx, xt, tt = sums
    return tt - t**2 / n - (xt - x * t / n) ** 2 / np.maximum(xx - x**2 / n, 1e-12 * xx + 1e-300)


def _is_delayed(x: FloatArray, t: FloatArray) -> bool:
    """Whether the nearest branch misses the shot, and so is a head wave under a layer that no pick shows."""
    if len(x) < FEWEST_PICKS:
        return False
    line = fit_line(x, t)
    return bool(line.intercept_s > max(3 * np.sqrt(line.covariance[0, 0]), 2 * line.scatter_s))
