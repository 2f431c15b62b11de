"""All the shots compared at once: whether they are one line, and whose triggers are wrong."""

from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import BoolArray, FloatArray, IntArray
from refrac_fast.picking.first_breaks.verdict import Breaks
from refrac_fast.pipeline.line_picks_checks import (
    DISAGREEMENT,
    Curve,
    Opinion,
    Reciprocals,
    parallel_opinions,
    reciprocal_opinions,
)

# On one line, the delays of most shots span less than so many periods, and their curves keep to each other within
# the second. Spreads on like ground that are not one line scatter more. Wide sigmas must not make them pass.
SAME_CLOCK, SAME_CURVE = 0.25, 0.5
# And among those shots, these shares of the reciprocal times and of the curves' picks agree.
RECIPROCAL_SHARE, PARALLEL_SHARE = 0.8, 0.9


@dataclass(frozen=True)
class Comparison:
    """delay_s: of each shot, from the middle of the `core`, the majority whose clocks agree best."""

    curves: dict[int, Curve]
    pairs: Reciprocals
    core: IntArray
    delay_s: FloatArray
    delay_sigma_s: FloatArray
    parallel: list[Opinion]
    reciprocal: list[Opinion]

    @staticmethod
    def of(curves: dict[int, Curve], shots: int) -> "Comparison | None":
        """None without reciprocal times, since nothing else can show that shots belong together."""
        if len(curves) < 2 or not len((pairs := Reciprocals.of(curves)).a):
            return None
        delay_s, sigma_s = pairs.delays(shots)
        core = []
        for members in _linked_groups(pairs, shots):
            core.append(_majority(np.array([k for k in members if not curves[k].mistimed] or members), delay_s))
            delay_s[members] -= np.median(delay_s[core[-1]])
        # A trigger error shifts every time alike. A shot that no one delay explains has wrong picks instead.
        delay_s[_share_explained(pairs, delay_s) < RECIPROCAL_SHARE] = 0
        reciprocal = reciprocal_opinions(curves, pairs, delay_s)
        return Comparison(curves, pairs, np.concatenate(core), delay_s, sigma_s, parallel_opinions(curves), reciprocal)

    def about(self, shot: int) -> list[Opinion]:
        return [opinion for opinion in self.parallel + self.reciprocal if opinion.shot == shot]

    def is_line(self, breaks: list[Breaks]) -> bool:
        pairs, period_s = self.pairs, np.nanmedian([each.period_s for each in breaks])
        judged = np.isin([pairs.a, pairs.b], self.core).all(axis=0)
        reciprocal = (np.abs(pairs.difference_s) < DISAGREEMENT * pairs.sigma_s)[judged]
        # One sound shot has no equal to be judged by, so the mistimed ones must do.
        among = set(self.core.tolist() if len(self.core) > 1 else self.curves)
        opinions, limit_s = [each for each in self.parallel if {each.shot, each.other} <= among], SAME_CURVE * period_s
        parallel = np.concatenate([[], *(_within(each, breaks[each.shot], limit_s) for each in opinions)])
        clocks_s = SAME_CLOCK * period_s * _slack(len(self.core)) + np.median(pairs.doubt_s)
        return bool(
            np.ptp(self.delay_s[self.core]) <= clocks_s
            and reciprocal.sum() >= RECIPROCAL_SHARE * len(reciprocal)
            and parallel.sum() >= PARALLEL_SHARE * len(parallel)
        )

    def trigger_errors_s(self) -> FloatArray:
        """How much too late each shot's times are; 0 unless that is significant."""
        pick_sigma_s = np.zeros(len(self.delay_s))
        for k, curve in self.curves.items():
            pick_sigma_s[k] = np.median(curve.sigma_s[np.isfinite(curve.time_s)])
        # A shot's picks share much of their error, so no number of reciprocal times averages it away.
        limit_s = DISAGREEMENT * np.maximum(self.delay_sigma_s, pick_sigma_s)
        return np.where(np.abs(self.delay_s) > limit_s, self.delay_s, 0)


def _within(opinion: Opinion, breaks: Breaks, limit_s: float) -> BoolArray:
    """Whether each pick lies within the limit of what is expected, for those that are sharp enough to tell."""
    apart_s = np.abs(breaks.time_s[opinion.rows] - opinion.time_s)
    telling = np.isfinite(apart_s) & (np.hypot(opinion.sigma_s, breaks.sigma_s[opinion.rows]) < limit_s)
    return apart_s[telling] < limit_s


def _linked_groups(pairs: Reciprocals, shots: int) -> list[list[int]]:
    """The shots that chains of reciprocal times join. Nothing ties one group's clock to another's."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(pairs.a)), (pairs.a, pairs.b)), (shots, shots))
    labels = connected_components(links, directed=False)[1]
    return [np.flatnonzero(labels == label).tolist() for label in np.unique(labels[pairs.a])]


def _majority(shots: IntArray, delay_s: FloatArray) -> IntArray:
    """Just over half of the shots: those whose delays lie closest together."""
    ordered, count = shots[np.argsort(delay_s[shots], kind="stable")], len(shots) // 2 + 1
    first = int((delay_s[ordered[count - 1 :]] - delay_s[ordered[: len(shots) - count + 1]]).argmin())
    return ordered[first : first + count]


def _share_explained(pairs: Reciprocals, delay_s: FloatArray) -> FloatArray:
    """Of each shot's reciprocal times, those that agree once the delays are allowed for."""
    agrees = np.abs(pairs.residuals_s(delay_s)) < DISAGREEMENT * pairs.sigma_s
    shots = np.r_[pairs.a, pairs.b]
    return np.bincount(shots, np.tile(agrees, 2), len(delay_s)) / np.maximum(np.bincount(shots, None, len(delay_s)), 1)


def _slack(shots: int) -> float:
    """Few shots have few reciprocal times to average, so their delays scatter more."""
    return max(4 / shots, 1)
