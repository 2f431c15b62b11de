"""Q-mode factor analysis of an ensemble of solutions (Cruz 1990, ch. 4)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray
from refrac_fast.core.units import Units

# The first factor is the mean solution. Others are kept until they hold this share of the rest.
KEPT_SHARE, MOST_FACTORS = 0.9, 4
# The sentence names the parameters that together hold this share of the spread.
NAMED_SHARE, MOST_NAMED = 0.75, 3
TRADE_OFF_CORRELATION = 0.5
# Solutions within this share of the range from a bound are on it; this share of them is a pile,
# as is the best fit on it with half of the rest within this share of the range.
ON_BOUND, PILED_SHARE = 0.02, 0.25
# A 95 % range that fills this share of the bounds is the bounds', not the data's.
UNRESOLVED = 0.6


@dataclass(frozen=True)
class Ambiguity:
    """variance_share: of each factor before rotation; rotated_variance_share: after varimax.

    loadings: (solutions, factors), rotated. extremes: the solution with the largest loading on each.
    parameter_share: the part of the ensemble's relative variance that each of `names` has.
    summary: a sentence on which parameters carry the ambiguity.
    """

    variance_share: FloatArray
    rotated_variance_share: FloatArray
    loadings: FloatArray
    extremes: IntArray
    parameter_share: FloatArray
    summary: str
    names: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Ambiguity: {self.summary}>"


def analyse_ambiguity(solutions: FloatArray, names: Sequence[str], is_thickness: Sequence[bool]) -> Ambiguity | None:
    """None for fewer than three solutions, or for ones that do not differ.

    Each parameter is divided by its mean, so that the result does not depend on the units. The
    thin SVD of the unit rows gives the loadings of their N × N similarity matrix without forming it.
    """
    relative = solutions / solutions.mean(axis=0)
    spread = relative.var(axis=0)
    if len(solutions) < 3 or solutions.shape[1] < 2 or spread.sum() < 1e-24:
        return None
    left, singular, _ = np.linalg.svd(relative / np.linalg.norm(relative, axis=1, keepdims=True), full_matrices=False)
    share = singular**2 / len(solutions)
    count = min(2 + int(np.searchsorted(np.cumsum(share[1:]), KEPT_SHARE * share[1:].sum())), MOST_FACTORS, len(share))
    loadings = varimax(left[:, :count] * singular[:count])
    loadings *= np.where(loadings.sum(axis=0) < 0, -1, 1)
    rotated = (loadings**2).mean(axis=0)
    order = np.argsort(-rotated)
    loadings, spread = loadings[:, order], spread / spread.sum()
    summary = _summary(relative, spread, names, np.array(is_thickness))
    return Ambiguity(share[:count], rotated[order], loadings, loadings.argmax(axis=0), spread, summary, tuple(names))


def varimax(loadings: FloatArray) -> FloatArray:
    """Kaiser's (1958) rotation with his normalisation, one plane at a time by its exact angle.

    The angles follow from the covariance of the loadings' products, so the solutions are read once.
    """
    unit = loadings / np.linalg.norm(loadings, axis=1, keepdims=True)
    covariance = np.cov((unit[:, :, None] * unit[:, None]).reshape(len(unit), -1).T)
    axes = np.eye(loadings.shape[1])
    for _ in range(50):
        largest = 0.0
        for i in range(len(axes)):
            for j in range(i):
                plane = axes[i] + 1j * axes[j]
                square = np.outer(plane, plane).ravel()
                angle = np.angle(square @ covariance @ square) / 4
                plane *= np.exp(-1j * angle)
                axes[i], axes[j], largest = plane.real, plane.imag, max(largest, abs(angle))
        if largest < 1e-4:
            break
    return loadings @ axes.T


def bound_warnings(
    solutions: FloatArray, best: FloatArray, low: FloatArray, high: FloatArray, names: Sequence[str], units: Units
) -> list[str]:
    """For each parameter that the data leave open, or that piles on a bound. A name in V is a velocity."""
    warnings = []
    for values, optimum, lowest, highest, name in zip(solutions.T, best, low, high, names, strict=True):
        if highest > lowest:
            unit = units.velocity if name[0] == "V" else units.length
            place = (values - lowest) / (highest - lowest)
            if np.ptp(np.quantile(place, [0.025, 0.975])) >= UNRESOLVED:
                span = f"{unit.span(lowest, highest, 6)} {unit.name}"
                warnings.append(f"{name} is not resolved: the solutions fill its bounds, {span}")
                continue
            for side, bound, distance in (("lower", lowest, place), ("upper", highest, 1 - place)):
                best_is_on_it = abs(optimum - bound) < ON_BOUND * (highest - lowest) / 4
                if np.mean(distance < ON_BOUND) > PILED_SHARE or (best_is_on_it and np.median(distance) < PILED_SHARE):
                    warnings.append(
                        f"{name} piles on its {side} bound, {unit.text(bound, 6)}; the data may want it wider"
                    )
    return warnings


def _summary(relative: FloatArray, share: FloatArray, names: Sequence[str], is_thickness: np.ndarray) -> str:
    order = np.argsort(-share)
    named = order[: min(int(np.searchsorted(np.cumsum(share[order]), NAMED_SHARE)) + 1, MOST_NAMED)]
    thickness = share[is_thickness].sum()
    kind, part = ("Thicknesses", thickness) if thickness >= 0.5 else ("Velocities", 1 - thickness)
    listed = ", ".join(f"{names[k]} ({share[k]:.0%})" for k in named)
    sentence = f"{kind} carry most of the ambiguity ({part:.0%} of the relative variance). Least certain: {listed}."
    free = np.flatnonzero(share > 1e-12)
    if len(free) > 1:
        lead = int(np.flatnonzero(free == order[0])[0])
        correlation = np.atleast_2d(np.corrcoef(relative[:, free].T))[lead]
        correlation[lead] = 0
        other = int(np.abs(correlation).argmax())
        if abs(correlation[other]) >= TRADE_OFF_CORRELATION:
            sentence += (
                f" {names[order[0]]} trades against {names[free[other]]} (correlation {correlation[other]:+.2f})."
            )
    return sentence
