"""How well a line's model fits, and what the user must be told."""

import numpy as np

from refrac_fast.core.arrays import BoolArray, FloatArray, known_sigma
from refrac_fast.core.estimate import from_moments
from refrac_fast.core.picks import Picks
from refrac_fast.line.crust import Delay, Misfit
from refrac_fast.line.phases import FEWEST_DEEP, PHASES, count_renamed, is_short_spread
from refrac_fast.tomography.hung.appraisal import outliers
from refrac_fast.tomography.hung.arrivals import Wave
from refrac_fast.tomography.hung.fit import Fit
from refrac_fast.tomography.hung.statics import SIGNIFICANCE

# A fit misses the stated errors above this chi², without its outliers, and has too many outliers above this share.
POOR_CHI2, MANY_OUTLIERS = 3.0, 0.1
# A clock error is named if it is also over this many times the median error of a pick.
NOTABLE_CLOCK = 3.0
# No crust is thinner or thicker than this, in km, and no mantle slower or faster than this, in km/s.
THICKNESS_KM, MANTLE_KM_S = (3.0, 90.0), (7.4, 8.8)
# No rock is faster than this, in km/s. A model is absurd if its rays run faster over this share of their length.
FASTEST_KM_S, ABSURD_SHARE = 9.5, 0.1
_MOST_NAMED = 5


def misfit(fit: Fit, chosen: BoolArray | slice = slice(None)) -> Misfit:
    residual, wild = fit.residual_s[chosen], outliers(fit)[chosen]
    sigma = known_sigma(fit.problem.arrivals.sigma_s[chosen])
    sound = ~wild if not wild.all() else wild

    def measures(rows: BoolArray | slice) -> tuple[float, float | None]:
        chi2 = None if sigma is None else float(np.mean((residual / sigma)[rows] ** 2))
        return float(np.sqrt(np.mean(residual[rows] ** 2))), chi2

    return Misfit(len(residual), int(wild.sum()), *measures(slice(None)), *measures(sound))


def phase_misfits(fit: Fit, picks: Picks) -> dict[str, Misfit]:
    phase = picks.phase[fit.problem.arrivals.row]
    return {name: misfit(fit, phase == name) for name in np.unique(phase).tolist()}


def clock_errors(fit: Fit, picks: Picks) -> tuple[Delay, ...]:
    arrivals, clocks = fit.problem.arrivals, fit.problem.clocks
    delay, sigma = fit.unknowns[clocks], fit.linear.sigmas(clocks)
    notable = np.abs(delay) > np.maximum(SIGNIFICANCE * sigma, NOTABLE_CLOCK * np.median(fit.error_s))
    rows = arrivals.row[np.searchsorted(arrivals.origin, np.flatnonzero(notable))]
    return tuple(
        Delay(
            str(picks.file[row]), str(picks.shot[row]), float(arrivals.origins[k, 0]), from_moments(delay[k], sigma[k])
        )
        for k, row in zip(np.flatnonzero(notable), rows, strict=True)
    )


def fit_warnings(fit: Fit) -> list[str]:
    """What makes the whole model doubtful."""
    whole, warnings, length_km = misfit(fit), [], fit.rays.length_km
    if length_km[length_km > FASTEST_KM_S * fit.rays.share_s].sum() > ABSURD_SHARE * length_km.sum():
        warnings.append(
            f"the rays run at over {FASTEST_KM_S:g} km/s, as in no rock, so do not trust this model; "
            "give --reduced-by if the times are reduced, and otherwise check the positions and their unit"
        )
    if not fit.converged:
        warnings.append("the fit did not converge, so do not trust this model; check the picks' phases and positions")
    if whole.chi2_without_outliers is not None and whole.chi2_without_outliers > POOR_CHI2:
        warnings.append(
            f"the model misses the stated errors (chi2 {whole.chi2_without_outliers:.1f} without the outliers): they "
            "are too small, or the picks or the surface are wrong; the intervals allow for the misfit"
        )
    if whole.outliers > MANY_OUTLIERS * whole.picks:
        warnings.append(
            f"{whole.outliers} of the {whole.picks} picks do not fit, too many to be slips; check their phases"
        )
    return warnings


def moho_warnings(fit: Fit, constrained: BoolArray) -> list[str]:
    mesh, wave = fit.problem.mesh, fit.rays.wave
    if is_short_spread(fit):
        return []
    if not mesh.has_moho:
        return ["there is no PmP and no Pn, so there is no Moho: this is the crust alone, as deep as its rays go"]
    if not constrained.any():
        return ["no PmP or Pn fits, so the Moho is the prior's; check those picks"]
    warnings = []
    if not (wave == Wave.REFLECTED).any():
        warnings.append("there is no PmP, so the Moho's depth rests on the prior for the lower crust's velocity")
    if not (wave == Wave.MANTLE).any():
        warnings.append(
            "there is no Pn: the mantle is the prior's, and nothing confirms that the reflector is the Moho"
        )
    if len(fit.problem.arrivals.origins) == 1:
        warnings.append("one gather cannot tell the Moho's dip from the velocities; add a reversed shot")
    thickness, mantle = (np.exp(fit.model[row, constrained]) for row in (-1, mesh.mantle.start))
    if not (_within(thickness, THICKNESS_KM) and _within(mantle, MANTLE_KM_S)):
        warnings.append(
            f"the crust is {thickness.min():.1f} to {thickness.max():.1f} km thick over {mantle.min():.2f} to "
            f"{mantle.max():.2f} km/s, which is unlike a Moho; check the phases and the units"
        )
    return warnings


def pick_warnings(fit: Fit, picks: Picks, clocks: tuple[Delay, ...]) -> list[str]:
    """Gathers and branches that disagree with the rest."""
    arrivals, warnings = fit.problem.arrivals, []
    if empty := [_gather(each.file[0], each.shot[0]) for each in picks.by_shot() if not each.ok.any()]:
        warnings.append(f"there is no pick in: {_listed(empty)}")
    if clocks:
        named = _listed([f"{_gather(each.file, each.shot)} {each.delay_s.value:+.3g} s" for each in clocks])
        warnings.append(f"a clock error, or ground right under the gather, shifts all the times of: {named}")
    if (swapped := count_renamed(fit, picks)) >= FEWEST_DEEP:
        warnings.append(f"{swapped} picks of Pg or Pn fit only as the other, and are taken as first arrivals")
    series = arrivals.series
    counts, first = np.bincount(series), np.flatnonzero(np.diff(series, prepend=-1))
    lost = first[(np.bincount(series, outliers(fit)) > counts / 2) & (counts >= 5)]
    if len(lost):
        names = [f"{PHASES[Wave(arrivals.wave[k])]} of {gather_name(picks, arrivals.row[k])}" for k in lost]
        warnings.append(f"whole branches do not fit and may be misnamed: {_listed(list(dict.fromkeys(names)))}")
    return warnings


def gather_name(picks: Picks, row: int) -> str:
    """The file is named only where the line has several."""
    return _gather(picks.file[row] * bool((picks.file != picks.file[0]).any()), picks.shot[row])


def _gather(file: str, shot: str) -> str:
    return f"{file}, shot {shot}" if file else f"shot {shot}"


def _listed(names: list[str]) -> str:
    more = f"; and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return "; ".join(names[:_MOST_NAMED]) + more


def _within(values: FloatArray, limits: tuple[float, float]) -> bool:
    return bool(limits[0] <= values.min() and values.max() <= limits[1])
