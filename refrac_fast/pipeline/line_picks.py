"""First breaks that agree from shot to shot.

Each gather is picked alone. If the shots then prove to be one line, trigger errors are measured, and
picks that the other shots contradict are searched again, or given up. line_picks_checks.py has the laws,
and line_picks_comparison.py what follows from them for a whole line.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from typing import Any, Literal

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.errors import InputError
from refrac_fast.core.gather import Gather
from refrac_fast.core.picks import Picks
from refrac_fast.picking.first_breaks.guidance import anchored_breaks
from refrac_fast.picking.first_breaks.look import Expectation
from refrac_fast.picking.first_breaks.picker import MISTIMED, Limits, as_picks, check_options, find_breaks
from refrac_fast.picking.first_breaks.shear import opposite_blows, same_geometry
from refrac_fast.picking.first_breaks.verdict import NO_ARRIVAL, UNCERTAIN, Breaks
from refrac_fast.pipeline.line_picks_checks import DISAGREEMENT, Curve, Opinion
from refrac_fast.pipeline.line_picks_comparison import Comparison

INCONSISTENT = "inconsistent"
# The width, in periods, of what other shots expect; and the peak over the noise that an arrival found there must have.
EXPECTED_PERIODS, SHOWN_SNR = 1.0, 3.0
# With a sigma of so many periods, a pick may be on either of two swings, and other shots can help.
VAGUE_PERIODS = 0.25
NOT_A_LINE = (
    "the shots share positions, but their times do not agree as one line's do, so each is picked alone; "
    "if they are one line, check the geometry"
)


@dataclass(frozen=True)
class PickedShot:
    """A gather's first breaks, with its geometry but none of its samples.

    options: those of `find_breaks`. trigger_error_s: how much too late its times are, if the line shows that.
    corrected_s: how much has been taken off them.
    """

    headers: Gather
    breaks: Breaks
    options: dict[str, Any]
    trigger_error_s: float = 0.0
    corrected_s: float = 0.0
    warnings: tuple[str, ...] = ()

    @staticmethod
    def of(gather: Gather, options: dict[str, Any]) -> "PickedShot":
        return PickedShot(gather._changed(traces=np.zeros((len(gather), 1))), find_breaks(gather, **options), options)

    def picks(self) -> Picks:
        picks = as_picks(self.headers, self.breaks, self.options["wave"])
        own = [text for text in picks.warnings if not (text.startswith(MISTIMED) and self.trigger_error_s)]
        return picks.replace(warnings=(*own, *self.warnings))


def pick_line(
    gathers: Sequence[Gather],
    *,
    fix_triggers: bool = False,
    wave: Literal["P", "S"] = "P",
    band_hz: Limits | None = None,
    velocity_km_s: Limits | None = None,
    offset_km: Limits | None = None,
) -> Picks:
    """The first arrivals of a line's gathers, checked against each other.

    Gathers that do not agree as one line's do keep the picks that `pick_first_breaks` gives them.

    Parameters
    ----------
    gathers : sequence of Gather
        May be lazy, as `read_gathers` gives them: one is held at a time, and some are asked for twice.
    fix_triggers : bool
        Take each trigger error off its shot's times. Otherwise the error is added to their sigmas.
        A warning names the shot and the error either way.
    wave : {"P", "S"}
        With "S", two gathers of opposite blows at one place are picked on their difference.
    band_hz, velocity_km_s, offset_km : (float, float), optional
        As for `pick_first_breaks`.

    Returns
    -------
    Picks
        One row a trace, gather after gather, with times in s.

    Examples
    --------
    >>> import numpy as np
    >>> import refrac_fast as rf
    >>> model, x_km = rf.LayeredModel([30], [6.0, 8.0]), np.arange(2.0, 200, 4)
    >>> picks = rf.pick_line([rf.synthetic_gather(model, x_km - x, source_x_km=x) for x in (0, 100, 200)])
    >>> len(picks), bool(picks.ok.mean() > 0.9)
    (150, True)
    """
    if isinstance(gathers, Gather):
        raise InputError("pick_line takes a sequence of gathers; for one gather, call pick_first_breaks")
    options: dict[str, Any] = {"band_hz": band_hz, "velocity_km_s": velocity_km_s, "offset_km": offset_km, "wave": wave}
    check_options("track", **options)
    gathers = gathers if hasattr(gathers, "__getitem__") else list(gathers)
    shots = [PickedShot.of(gather, options) for gather in gathers]
    return Picks.concatenate([shot.picks() for shot in reconcile(shots, gathers.__getitem__, fix_triggers)])


def reconcile(shots: list[PickedShot], read: Callable[[int], Gather], fix_triggers: bool) -> list[PickedShot]:
    """The shots, each picked alone, made to agree. `read` gives a shot's gather again, by its place in the list."""
    shots, read = _with_blows_paired(shots, read)
    alone = _compared(shots)
    if alone is None:
        return shots
    if not alone.is_line([shot.breaks for shot in shots]):
        return [replace(shot, warnings=(*shot.warnings, NOT_A_LINE)) for shot in shots]
    shots = [_searched_again(shot, alone.about(k), partial(read, k)) for k, shot in enumerate(shots)]
    together = _compared(shots) or alone
    shots = [_without_contradicted(shot, together.about(k)) for k, shot in enumerate(shots)]
    errors = zip(shots, together.trigger_errors_s(), together.delay_sigma_s, strict=True)
    return [_with_trigger_error(shot, error_s, sigma_s, fix_triggers) for shot, error_s, sigma_s in errors]


def _compared(shots: list[PickedShot]) -> Comparison | None:
    curves = {k: curve for k, shot in enumerate(shots) if (curve := Curve.of(shot.headers, shot.breaks))}
    return Comparison.of(curves, len(shots))


@dataclass(frozen=True)
class _Votes:
    """On each trace: how many other shots bear its pick out, how many contradict it, and the time they expect."""

    agreeing: FloatArray
    contradicting: FloatArray
    expected_s: FloatArray

    @staticmethod
    def of(shot: PickedShot, opinions: list[Opinion]) -> "_Votes":
        count = len(shot.headers)
        misfit, time_s = np.full((2, len(opinions) + 1, count), np.nan)
        for k, opinion in enumerate(opinions):
            misfit[k, opinion.rows], time_s[k, opinion.rows] = np.abs(opinion.misfits(shot.breaks)), opinion.time_s
        # The user's own picks are not put to the vote.
        misfit[:, anchored_breaks(shot.headers, shot.options.get("anchors"), shot.options["wave"]).ok] = 0
        ordered, given = np.sort(time_s, axis=0), np.isfinite(time_s).sum(axis=0)
        median_s = (ordered[(given - 1) // 2, np.arange(count)] + ordered[given // 2, np.arange(count)]) / 2
        return _Votes((misfit <= DISAGREEMENT).sum(axis=0), (misfit > DISAGREEMENT).sum(axis=0), median_s)

    @property
    def suspect(self) -> np.ndarray:
        return self.contradicting > self.agreeing


def _searched_again(shot: PickedShot, opinions: list[Opinion], read: Callable[[], Gather]) -> PickedShot:
    """With new picks where the old were contradicted, vague or missing, if an arrival shows where it is expected."""
    votes, old = _Votes.of(shot, opinions), shot.breaks
    vague = np.isin(old.status, (UNCERTAIN, NO_ARRIVAL)) | (old.sigma_s > VAGUE_PERIODS * old.period_s)
    wanted = (votes.suspect | vague) & np.isfinite(votes.expected_s)
    if not wanted.any() or shot.options.get("picker") == "threshold":
        return shot
    time_s = np.where(wanted, votes.expected_s, old.time_s)
    width_s = np.where(np.isfinite(time_s), EXPECTED_PERIODS * old.period_s, np.inf)
    expected = Expectation(np.nan_to_num(time_s), width_s, np.full(len(time_s), -np.inf))
    new = find_breaks(read(), **shot.options, expected=expected)
    # A pick that is hardly sharper than the expectation only repeats it.
    shown = (new.snr > SHOWN_SNR) & (new.sigma_s < width_s / 2)
    return replace(shot, breaks=old.overruled_by(new.without(~(wanted & shown), UNCERTAIN)))


def _without_contradicted(shot: PickedShot, opinions: list[Opinion]) -> PickedShot:
    """Where it is one shot's word against another's, both picks stay, and their sigmas say so."""
    votes, breaks = _Votes.of(shot, opinions), shot.breaks
    sigma_s = np.where(votes.suspect, np.hypot(breaks.sigma_s, breaks.time_s - votes.expected_s), breaks.sigma_s)
    breaks = replace(breaks, sigma_s=sigma_s).without(votes.suspect & (votes.contradicting > 1), INCONSISTENT)
    return replace(shot, breaks=breaks)


def _with_trigger_error(shot: PickedShot, error_s: float, sigma_s: float, fix: bool) -> PickedShot:
    if not error_s:
        return shot
    breaks, headers = shot.breaks, shot.headers
    if fix:
        breaks = replace(breaks, time_s=breaks.time_s - error_s, sigma_s=np.hypot(breaks.sigma_s, sigma_s))
    else:
        breaks = replace(breaks, sigma_s=np.hypot(breaks.sigma_s, error_s))
    warning = (
        f"{headers.file or 'the gather'}, shot {headers.shot} has a trigger error of {1e3 * error_s:+.1f} ms "
        f"(± {1e3 * sigma_s:.1f}): by reciprocity, its times are that much too {'late' if error_s > 0 else 'early'}; "
        + ("they are corrected" if fix else "their sigmas are widened, and --fix-triggers corrects them")
    )
    return replace(
        shot, breaks=breaks, trigger_error_s=error_s, corrected_s=error_s * fix, warnings=(*shot.warnings, warning)
    )


def _with_blows_paired(
    shots: list[PickedShot], read: Callable[[int], Gather]
) -> tuple[list[PickedShot], Callable[[int], Gather]]:
    """Shear gathers of opposite blows get the picks of their difference, which is then what `read` gives for them."""
    shots = list(shots)
    partner: dict[int, int] = {}
    shear = [k for k, shot in enumerate(shots) if shot.options["wave"] == "S"]
    for a, b in combinations(shear, 2):
        if a in partner or b in partner or not same_geometry(shots[a].headers, shots[b].headers):
            continue
        if difference := opposite_blows(read(a), read(b)):
            partner |= {a: b, b: a}
            breaks = find_breaks(difference, **shots[a if shots[a].options.get("anchors") else b].options)
            shots[a], shots[b] = replace(shots[a], breaks=breaks), replace(shots[b], breaks=breaks)

    def read_paired(k: int) -> Gather:
        return (k in partner and opposite_blows(read(k), read(partner[k]))) or read(k)

    return shots, read_paired
