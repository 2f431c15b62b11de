"""Split-and-merge fuzzy segments (Borges & Aldon 2000; Melo 2007, ch. 3), and the branches they form.

Distances from a line are measured in seconds, and the dispersion limit comes from the picks' scatter.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.kernels.phases import _straight
from refrac_fast.phases.lines import Line, fit_line, pick_scatter

FEWEST_PICKS = 3
# A segment is straight if its dispersion is under this many times the picks' scatter ...
DISPERSION_LIMIT = 1.5
# ... or under this share of the latest time: finer detail is not layering.
FINEST_DETAIL = 5e-4
# A residual counts for no more than this many limits, so that one wild pick splits nothing.
OUTLIER_LIMITS = 3.0
# A new branch is faster than the last by at least this share, and this many standard deviations.
LEAST_SPEED_UP, SPEED_UP_SIGMAS = 0.02, 2.5
_FUZZY_ROUNDS = 12
# A denser curve is segmented on every n-th pick; the branches are then fitted to all.
_MOST_SEGMENTED = 160


@dataclass(frozen=True)
class Branch:
    """The picks start:stop of a curve ordered by distance, and their line.

    lever_km: the root of their distances' sum of squares about the mean, which turns a scatter into a slope's.
    """

    start: int
    stop: int
    line: Line
    lever_km: float

    def __len__(self) -> int:
        return self.stop - self.start


def fit_branch(x: FloatArray, t: FloatArray, start: int, stop: int) -> Branch:
    apart_km = x[start:stop] - x[start:stop].sum() / (stop - start)
    return Branch(start, stop, fit_line(x[start:stop], t[start:stop]), math.sqrt(apart_km @ apart_km))


def split_and_merge(x: FloatArray, t: FloatArray) -> list[int]:
    """Edges of straight segments in picks ordered by distance: 0, the cuts, and the number of picks."""
    x, t = np.ascontiguousarray(x, float), np.ascontiguousarray(t, float)
    limit = max(DISPERSION_LIMIT * pick_scatter(x, t), FINEST_DETAIL * np.abs(t).max())
    edges, pending = [0], [(0, len(x))]
    while pending:
        start, stop = pending.pop()
        if stop - start < 2 * FEWEST_PICKS or _dispersion(x[start:stop], t[start:stop], limit) <= limit:
            edges.append(stop)
        else:
            cut = start + _fuzzy_cut(x[start:stop], t[start:stop], limit)
            pending += [(cut, stop), (start, cut)]

    def joined(k: int) -> float:
        return _dispersion(x[edges[k] : edges[k + 2]], t[edges[k] : edges[k + 2]], limit)

    costs = [joined(k) for k in range(len(edges) - 2)]
    while costs and min(costs) <= limit:
        k = int(np.argmin(costs))
        del edges[k + 1], costs[k]
        for neighbour in (k - 1, k):
            if 0 <= neighbour < len(costs):
                costs[neighbour] = joined(neighbour)
    return edges


def find_branches(x: FloatArray, t: FloatArray) -> list[Branch]:
    """Branches of rising apparent velocity, as flat layers give them.

    Segments that are not clearly faster than the one before are statics or structure, and join it.
    """
    stride = -(-len(x) // _MOST_SEGMENTED)
    edges = [*(stride * edge for edge in split_and_merge(x[::stride], t[::stride])[:-1]), len(x)]
    branches = [fit_branch(x, t, *ends) for ends in pairwise(edges)]
    scatter = pick_scatter(x, t)
    for _ in range(3):
        gains = [_speed_up(scatter, *pair) for pair in pairwise(branches)]
        while gains and min(gains) < 1:
            k = gains.index(min(gains))
            branches[k : k + 2] = [fit_branch(x, t, branches[k].start, branches[k + 1].stop)]
            before = max(k - 1, 0)
            gains[before : k + 2] = [_speed_up(scatter, *pair) for pair in pairwise(branches[before : k + 2])]
        for k in range(len(branches) - 1):
            branches[k : k + 2] = move_boundary(x, t, branches[k], branches[k + 1])
    return branches


def straightest_edges(x: FloatArray, t: FloatArray, count: int) -> list[int]:
    """Edges of the `count` segments with the least squared misfit, by dynamic programming (Bellman 1961)."""
    stride = max(min(-(-len(x) // _MOST_SEGMENTED), len(x) // (count * FEWEST_PICKS)), 1)
    u, v = x[::stride] - x.mean(), t[::stride] - t.mean()
    totals = np.pad(np.cumsum([np.ones(len(u)), u, v, u * u, u * v, v * v], axis=1), ((0, 0), (1, 0)))
    n, su, sv, suu, suv, svv = totals[:, None, :] - totals[:, :, None]  # [start, stop]
    size = np.maximum(n, 1)
    explained = (suv - su * sv / size) ** 2 / np.maximum(suu - su**2 / size, 1e-12 * (u @ u) + 1e-300)
    cost = np.where(n >= FEWEST_PICKS, svv - sv**2 / size - explained, np.inf)
    best, starts = cost[0], []
    for _ in range(count - 1):
        starts.append((best[:, None] + cost).argmin(axis=0))
        best = (best[:, None] + cost).min(axis=0)
    edges = [len(u)]
    for start in reversed(starts):
        edges.insert(0, int(start[edges[0]]))
    return [0, *(stride * edge for edge in edges[:-1]), len(x)]


def move_boundary(x: FloatArray, t: FloatArray, near: Branch, far: Branch) -> tuple[Branch, Branch]:
    """The two branches, refitted, with each pick near their boundary on the line that suits it."""
    rows = slice(near.start, far.stop)
    scale = OUTLIER_LIMITS * min(near.line.scatter_s, far.line.scatter_s)
    first, second = (np.log1p(((t[rows] - part.line.time_s(x[rows])) / scale) ** 2) for part in (near, far))
    cut = near.start + _best_cut(second - first)
    if cut == far.start:
        return near, far
    return fit_branch(x, t, near.start, cut), fit_branch(x, t, cut, far.stop)


def _speed_up(scatter: float, near: Branch, far: Branch) -> float:
    """How much faster the far branch is, in units of what it takes to count."""
    # A few picks can fall on a line by chance, so the scatter of all of them sets a floor.
    sigmas = (max(part.line.slowness_sigma, scatter / (part.lever_km + 1e-30)) for part in (near, far))
    needed = max(SPEED_UP_SIGMAS * math.hypot(*sigmas), LEAST_SPEED_UP * abs(near.line.slowness_s_km))
    return float((near.line.slowness_s_km - far.line.slowness_s_km) / needed)


def _dispersion(x: FloatArray, t: FloatArray, limit: float) -> float:
    return _straight.dispersion(x, t, OUTLIER_LIMITS * limit)


def _fuzzy_cut(x: FloatArray, t: FloatArray, limit: float) -> int:
    """Where two fuzzy line prototypes part the picks."""
    # Distance from a prototype's centre of gravity adds a little, which keeps its members together.
    compactness = limit / ((x[-1] - x[0]) / 2 + 1e-30)
    return _best_cut(_straight.memberships(x, t, compactness, 0.1 * limit, _FUZZY_ROUNDS) - 0.5)


def _best_cut(favours_first: FloatArray) -> int:
    running = np.cumsum(favours_first)[FEWEST_PICKS - 1 : len(favours_first) - FEWEST_PICKS]
    return FEWEST_PICKS + int(running.argmax())
