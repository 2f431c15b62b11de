"""What `line` and `run` print of a two-dimensional model, and of the layers under a short spread's shots."""

from collections.abc import Sequence

import numpy as np

from refrac_fast.cli.common.console import counted, say, table
from refrac_fast.core.arrays import BoolArray, FloatArray
from refrac_fast.core.estimate import Estimate
from refrac_fast.core.units import Unit, Units
from refrac_fast.line.crust import Crust
from refrac_fast.moho.results import SideResult

# A boundary is listed at this many places.
_PLACES = 7


def say_crust(crust: Crust) -> None:
    units = crust._units
    rows = [
        [
            name,
            fit.picks,
            fit.outliers,
            units.time.number(fit.rms_s, 3),
            f"{fit.chi2:.2f}" if fit.chi2 else "-",
            units.time.number(fit.rms_without_outliers_s, 3),
        ]
        for name, fit in (crust.phases | ({"all": crust.misfit} if len(crust.phases) > 1 else {})).items()
    ]
    table(
        ["phase", "picks", "outliers", units.time.label("RMS"), "chi2", units.time.label("RMS without outliers")], rows
    )
    if crust.moho_z_km is not None:
        _say_boundary(
            crust, "Moho z", np.array([crust.moho_z_km, crust.moho_low_km, crust.moho_high_km]), crust.constrained
        )
    if refractor := crust.refractor:
        depth_km = np.array([refractor.z_km, refractor.low_km, refractor.high_km]) - crust.surface_z_km
        _say_boundary(
            crust, f"depth to {units.velocity.text(refractor.velocity_km_s)}", depth_km, refractor.constrained
        )
    members = f"{crust.accepted} of {counted(crust.seeds, 'member')} fit." if crust.seeds else ""
    say(f"{members} {'The intervals are linearised.' * crust.is_linearised}".strip())
    if crust.ambiguity:
        say(crust.ambiguity.summary)


def _say_boundary(crust: Crust, name: str, depth_km: FloatArray, constrained: BoolArray) -> None:
    """`depth_km` is the best depth and the ends of its band, at each x."""
    fixed, length = np.flatnonzero(constrained), crust._units.length
    if len(fixed):
        say()
        places = np.unique(fixed[((np.arange(_PLACES) + 0.5) / _PLACES * len(fixed)).astype(int)])
        rows = [
            [length.number(crust.x_km[k]), f"{best:.1f}", f"{low:.1f} to {high:.1f}"]
            for k, (best, low, high) in zip(places, length(depth_km[:, places]).T, strict=True)
        ]
        table([length.label("x"), length.label(name), "95 % band"], rows)
        say(f"Rays fix it on {constrained.mean():.0%} of the line.")


def say_layers(sides: Sequence[SideResult], units: Units) -> None:
    def listed(estimates: tuple[Estimate, ...] | None, unit: Unit) -> str:
        return (
            "; ".join(f"{unit.number(each.value, 3)} ± {unit.number(each.sigma, 2)}" for each in estimates or ()) or "-"
        )

    table(
        ["file", "shot", "side", units.velocity.label("velocities"), units.length.label("depths of their tops")],
        [
            [
                s.file,
                s.shot,
                s.side,
                listed(s.layer_velocity_km_s, units.velocity),
                listed(s.layer_depth_km, units.length),
            ]
            for s in sides
        ],
    )
