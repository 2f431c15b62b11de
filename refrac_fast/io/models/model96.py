"""Herrmann's model96."""

from pathlib import Path

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.errors import InputError
from refrac_fast.core.model import LayeredModel, gardner_density

_MODEL96_HEADER = (
    "MODEL.01\nrefrac-fast model\nISOTROPIC\nKGS\nFLAT EARTH\n1-D\nCONSTANT VELOCITY\nLINE08\nLINE09\nLINE10\nLINE11\n"
    "      H(KM)   VP(KM/S)   VS(KM/S) RHO(GM/CC)     QP         QS       ETAP       ETAS      FREFP      FREFS\n"
)
# model96 has no gradients: one is written as this many uniform layers of the same vertical time.
GRADIENT_STEPS = 5


def is_model96(lines: list[str]) -> bool:
    return lines[0].strip().upper().startswith("MODEL") and len(lines) > 3 and "ISOTROPIC" in lines[2].upper()


def model96_columns(path: Path, lines: list[str]) -> tuple[list[FloatArray | None], list[str]]:
    if lines[2].strip().upper() != "ISOTROPIC":
        raise InputError(f"{path}, line 3: only ISOTROPIC models can be read; export one")
    if lines[3].strip().upper() != "KGS":
        raise InputError(f"{path}, line 4: the units must be KGS, which is km, g/cm³ and s; convert the model")
    rows, attenuating = [], False
    for number, line in enumerate(lines[12:], 13):
        if line.strip():
            try:
                thickness, vp, vs, density = (
                    float(cell.upper().replace("D", "E").replace(",", ".")) for cell in line.split()[:4]
                )
            except ValueError:
                raise InputError(f"{path}, line {number}: expected H, VP, VS and RHO; correct it") from None
            rows.append((thickness, vp, vs, density))
            attenuating |= any(cell.upper().partition("E")[0].strip("0.,+-") for cell in line.split()[4:6])
    if not rows:
        raise InputError(f"{path}: there are no layers under the twelve header lines; export it again")
    h, p, s, rho = np.array(rows).T
    warnings = [
        f"the model is marked {line.strip()}, and is read and written as flat, uniform layers"
        for line in lines[4:7]
        if line.upper().split()[:1] in (["SPHERICAL"], ["VARIABLE"])
    ]
    if attenuating:
        warnings.append("QP and QS are not used, and are not written to other files")
    if (above := h[:-1][h[:-1] < 0]).any():
        warnings.append(f"depths count from the model's top, {-above.sum():g} km above its reference depth")
    return [np.abs(h), p, None, s, rho], warnings


def model96_losses(model: LayeredModel) -> list[str]:
    """What model96_bytes changes or makes up."""
    losses = {
        "the model has no S velocities, so VS is VP / 1.73": model.vs_km_s is None,
        "the model has no densities, so RHO follows Gardner's rule": model.density_g_cm3 is None,
        f"a gradient is written as {GRADIENT_STEPS} steps": (
            model.bottom_velocity_km_s != model.velocity_km_s[:-1]
        ).any(),
    }
    return [loss for loss, applies in losses.items() if applies]


def model96_bytes(model: LayeredModel) -> bytes:
    """Where the model has none, Vs is a Poisson solid's and density follows Gardner et al. (1974)."""
    rows = []
    layers = zip([*model.thickness_km, 0], model.velocity_km_s, [*model.bottom_velocity_km_s, None], strict=True)
    for k, (thickness, top, bottom) in enumerate(layers):
        velocities = np.array([top])
        if bottom is not None and bottom != top:
            edges = np.linspace(top, bottom, GRADIENT_STEPS + 1)
            velocities = np.diff(edges) / np.diff(np.log(edges))
        for vp in velocities:
            vs = vp / np.sqrt(3) if model.vs_km_s is None else model.vs_km_s[k]
            density = gardner_density(vp) if model.density_g_cm3 is None else model.density_g_cm3[k]
            values = (thickness / len(velocities), vp, vs, density, 0, 0, 0, 0, 1, 1)
            rows.append("".join(f" {value:10.6f}" for value in values) + "\n")
    return (_MODEL96_HEADER + "".join(rows)).encode()
