"""The figures of a line's crust."""

import numpy as np
from matplotlib.axes import Axes

from refrac_fast.core.arrays import evenly_spread
from refrac_fast.figures.canvas import BLUE, PHASE_COLOURS, VERMILION, png
from refrac_fast.figures.ensemble import factor_figures
from refrac_fast.figures.ground.curves import Curves, curve_figures
from refrac_fast.figures.ground.frame import Frame
from refrac_fast.line.crust import Checkerboard, Crust
from refrac_fast.line.phases import PHASES
from refrac_fast.line.quality import gather_name
from refrac_fast.tomography.hung.arrivals import Wave
from refrac_fast.tomography.hung.rays import paths_km

MOST_RAYS, MEMBERS_DRAWN = 900, 40


def crust_figures(crust: Crust) -> dict[str, bytes]:
    figures = {
        "section.png": section_png(crust),
        **curve_figures(_curves(crust)),
        "rays.png": _rays_png(crust),
        "uncertainty.png": _uncertainty_png(crust),
    }
    if crust.checkerboard:
        figures["checkerboard.png"] = _checkerboard_png(crust, crust.checkerboard)
    if crust.ambiguity:
        labels = [f"{name} ({'km/s' if name[0] == 'V' else 'km'})" for name in crust.ambiguity.names]
        figures |= factor_figures(crust._solutions, crust.ambiguity, labels)
    return figures


def frame_of(crust: Crust) -> Frame:
    arrivals = crust._fit.problem.arrivals
    stations = np.column_stack([arrivals.x_km, arrivals.z_km])
    place = crust.x_km, crust.z_km, crust.surface_z_km, crust.coverage_km
    return Frame(*place, arrivals.origins, stations, crust._units, crust._fit.problem.mesh.marine)


def draw_section(axes: Axes, crust: Crust) -> None:
    """The velocities with their contours, and the Moho with its band."""
    frame = frame_of(crust)
    frame.show_velocity(axes, crust.velocity_km_s, crust.moho_z_km)
    if crust.moho_z_km is not None:
        frame.show_band(axes, crust.moho_z_km, (crust.moho_low_km, crust.moho_high_km), crust.constrained, "Moho")
    if (refractor := crust.refractor) and refractor.constrained.any():
        name = crust._units.velocity.text(refractor.velocity_km_s)
        frame.show_band(axes, refractor.z_km, (refractor.low_km, refractor.high_km), refractor.constrained, name)


def section_png(crust: Crust, title: str = "Velocity, faded where no ray goes") -> bytes:
    figure, (axes,) = frame_of(crust).figure(title)
    draw_section(axes, crust)
    return png(figure)


def _curves(crust: Crust) -> Curves:
    arrivals, picks = crust._fit.problem.arrivals, crust.picks
    rows = arrivals.row
    first = rows[np.searchsorted(arrivals.origin, np.arange(len(arrivals.origins)))]
    return Curves(
        names=[gather_name(picks, row) for row in first.tolist()],
        origin_x_km=arrivals.origins[:, 0],
        gather=arrivals.origin,
        x_km=arrivals.x_km,
        distance_km=arrivals.distance_km,
        phase=picks.phase[rows],
        time_s=arrivals.time_s,
        modelled_s=crust.predicted_s[rows],
        outlier=crust.outlier[rows],
        units=crust._units,
    )


def _rays_png(crust: Crust) -> bytes:
    frame, rays = frame_of(crust), crust._fit.rays
    paths, waves = paths_km(crust._fit.problem.mesh, rays), np.unique(rays.wave).tolist()
    figure, panels = frame.figure("Rays, one for each stretch of picks", len(waves))
    for axes, wave in zip(panels, waves, strict=True):
        own, name = np.flatnonzero(rays.wave == wave), PHASES[Wave(wave)] if crust.moho_z_km is not None else "P"
        frame.show_rays(axes, [paths[k] for k in own[evenly_spread(len(own), MOST_RAYS)]], PHASE_COLOURS[name])
        axes.set_title(name, fontsize=10, loc="left")
        if crust.moho_z_km is not None:
            axes.plot(frame.x(crust.x_km), frame.y(crust.moho_z_km), "k", linewidth=1, zorder=2.4)
    return png(figure)


def _uncertainty_png(crust: Crust) -> bytes:
    frame, moho = frame_of(crust), crust.moho_z_km
    source = "linearised" if crust.is_linearised else f"from {crust.accepted} members"
    figure, panels = frame.figure(f"Uncertainty, {source}", 1 + (moho is not None))
    frame.show_sigma(panels[0], crust.sigma_km_s)
    if moho is not None:
        _draw_moho_spread(panels[1], crust, moho)
        panels[1].set_xlim(panels[0].get_xlim())
    return png(figure)


def _draw_moho_spread(axes: Axes, crust: Crust, moho: np.ndarray) -> None:
    assert crust.moho_low_km is not None and crust.moho_high_km is not None
    low, high = crust.moho_low_km - moho, crust.moho_high_km - moho
    axes.fill_between(crust.x_km, low, high, color="0.85", linewidth=0, label="95 % band")
    if crust.member_moho_z_km is not None:
        members = axes.plot(crust.x_km, (crust.member_moho_z_km[:MEMBERS_DRAWN] - moho).T, BLUE, lw=0.4, alpha=0.6)
        members[0].set_label("members")
    axes.plot(crust.x_km, np.where(crust.constrained, 0, np.nan), "k", linewidth=1.4, label="where rays meet the Moho")
    reach = 2.2 * np.median((high - low)[crust.constrained if crust.constrained.any() else slice(None)])
    axes.set(xlabel="x (km)", ylabel="Moho less the best (km)", ylim=(reach, -reach))
    axes.legend(loc="lower center", fontsize=8, ncols=3)


def _checkerboard_png(crust: Crust, board: Checkerboard) -> bytes:
    frame = frame_of(crust)
    figure, panels = frame.figure("Checkerboard test", 2 + (board.moho_pattern_km is not None))
    frame.show_checkerboard(panels, board.pattern, board.recovered)
    if crust.moho_z_km is not None:
        for axes in panels[:2]:
            axes.plot(crust.x_km, crust.moho_z_km, "k", linewidth=1)
    if board.moho_pattern_km is not None and board.moho_recovered_km is not None:
        panels[2].plot(crust.x_km, board.moho_pattern_km, "k--", label="put in")
        panels[2].plot(crust.x_km, board.moho_recovered_km, color=VERMILION, label="recovered")
        panels[2].set(xlabel="x (km)", ylabel="Shift of the Moho (km)", xlim=panels[0].get_xlim())
        panels[2].invert_yaxis()
        panels[2].legend(fontsize=8)
    return png(figure)
