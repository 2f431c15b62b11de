"""A fit and its members, gathered into a Crust."""

from dataclasses import replace

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.picks import Picks
from refrac_fast.ensembles.streams import keyed_generator
from refrac_fast.line import quality, uncertainty
from refrac_fast.line.crust import FEWEST_MEMBERS, Checkerboard, Crust
from refrac_fast.line.phases import is_short_spread
from refrac_fast.line.refractor import Refractor, refractor_of
from refrac_fast.tomography.hung import appraisal
from refrac_fast.tomography.hung.fit import Fit
from refrac_fast.tomography.hung.images import Raster
from refrac_fast.tomography.hung.members import Members
from refrac_fast.tomography.hung.mesh import FINE_X
from refrac_fast.tomography.hung.surface import WATER_KM_S

IMAGE_ROWS = 160
# The image reaches this share of the crust's thickness under the deepest Moho.
MANTLE_SHOWN = 0.2
# A linearised interval is taken from this many draws.
LINEAR_DRAWS = 1000
CHECKER_AMPLITUDE = 0.05


def summarise(
    fit: Fit, picks: Picks, members: Members | None, refractor_km_s: float | None, seed: int, warnings: list[str]
) -> Crust:
    mesh, raster = fit.problem.mesh, _raster(fit)
    accepted = np.empty((0, len(fit.unknowns))) if members is None else members.unknowns[members.fits]
    samples = accepted
    if len(accepted) < FEWEST_MEMBERS:
        samples = fit.unknowns + fit.linear.draws(keyed_generator(seed, "linear"), LINEAR_DRAWS)
    constrained, clocks, whole = uncertainty.constrained(fit), quality.clock_errors(fit, picks), quality.misfit(fit)
    moho = uncertainty.moho_of(fit, samples, picks) if mesh.has_moho else None
    is_short = is_short_spread(fit)
    refractor = refractor_of(fit, samples, refractor_km_s) if is_short or refractor_km_s else None
    solutions, ambiguity = uncertainty.ambiguity(fit, accepted, constrained & (samples is accepted))
    predicted_s = _by_pick(fit, picks, fit.predicted_s, np.nan)
    is_water_wave = picks.ok & (picks.phase == "Pw")
    predicted_s[is_water_wave] = (
        np.hypot(picks.offset_km, picks.source_z_km - picks.receiver_z_km)[is_water_wave] / WATER_KM_S
    )
    return Crust(
        x_km=raster.x_km,
        z_km=raster.z_km,
        velocity_km_s=_in_ground(raster, raster.velocity_km_s(fit.model)),
        sigma_km_s=_in_ground(raster, raster.velocity_sigma(fit.problem, samples)),
        coverage_km=np.nan_to_num(_in_ground(raster, raster.coverage_km(fit.rays, fit.problem.bins.counts))),
        surface_z_km=mesh.surface(mesh.x_km),
        moho_z_km=moho.z_km if moho else None,
        moho_low_km=moho.low_km if moho else None,
        moho_high_km=moho.high_km if moho else None,
        constrained=constrained,
        member_moho_z_km=moho.members_km if moho and samples is accepted else None,
        refractor=refractor,
        picks=picks,
        predicted_s=predicted_s,
        residual_s=picks.time_s - predicted_s,
        static_s=_by_pick(fit, picks, fit.static_s, np.nan),
        outlier=_by_pick(fit, picks, appraisal.outliers(fit), False),
        rms_s=whole.rms_s,
        chi2=whole.chi2,
        misfit=whole,
        phases=quality.phase_misfits(fit, picks),
        clock_errors=clocks,
        seeds=0 if members is None else len(members.fits),
        accepted=len(accepted),
        converged=fit.converged,
        history_s=fit.history_s,
        ambiguity=ambiguity,
        checkerboard=None,
        warnings=(
            *quality.fit_warnings(fit),
            *quality.moho_warnings(fit, constrained),
            *_refractor_warnings(refractor, is_short),
            *quality.pick_warnings(fit, picks, clocks),
            *_member_warnings(members),
            *dict.fromkeys([*warnings, *picks.warnings]),
        ),
        _fit=fit,
        _solutions=solutions,
        _seed_number=np.flatnonzero([] if members is None else members.fits),
    )


def with_checkerboard(crust: Crust, seed: int) -> Crust:
    fit, raster = crust._fit, _raster(crust._fit)
    mesh, both = fit.problem.mesh, appraisal.checkerboard(fit, CHECKER_AMPLITUDE, keyed_generator(seed, "checkerboard"))
    pattern, recovered = (_in_ground(raster, np.expm1(raster.sampled(change, fit.model))) for change in both)
    moho = [(mesh.base_km(fit.model + change) - mesh.base_km(fit.model))[::FINE_X] for change in both]
    return replace(crust, checkerboard=Checkerboard(pattern, recovered, *(moho if mesh.has_moho else (None, None))))


def _raster(fit: Fit) -> Raster:
    mesh = fit.problem.mesh
    top, bottom = mesh.fine_surface_km.min(), mesh.base_km(fit.model).max()
    bottom += MANTLE_SHOWN * max(mesh.thickness_km, 20.0) * mesh.has_moho
    return Raster(mesh, mesh.x_km, top + (np.arange(IMAGE_ROWS) + 0.5) * (bottom - top) / IMAGE_ROWS)


def _in_ground(raster: Raster, image: FloatArray) -> FloatArray:
    return np.where(raster.z_km[:, None] >= raster.mesh.surface(raster.x_km), image, np.nan)


def _by_pick(fit: Fit, picks: Picks, values: np.ndarray, fill: float) -> np.ndarray:
    column = np.full(len(picks), fill, values.dtype)
    column[fit.problem.arrivals.row] = values
    return column


def _member_warnings(members: Members | None) -> list[str]:
    if members is None:
        return []
    accepted, seeds = int(members.fits.sum()), len(members.fits)
    if accepted < FEWEST_MEMBERS:
        return [f"{accepted} members fit, too few for an interval, so the intervals are linearised; give more --seeds"]
    if 2 * accepted < seeds:
        return [f"only {accepted} of {seeds} members fit, so the intervals may be too narrow"]
    return []


def _refractor_warnings(refractor: Refractor | None, is_short: bool) -> list[str]:
    if refractor is None and is_short:
        return ["the ground has no step in velocity, so no refractor; --refractor gives the depth to any velocity"]
    if refractor and not refractor.constrained.any():
        return [
            f"no ray meets ground of {refractor.velocity_km_s:g} km/s, so its depth is not known; choose a lower one"
        ]
    return []
