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


def model96_columns(path: Path, lines: list[str]) -> list[FloatArray | None]:
    if lines[2].strip().upper() != "ISOTROPIC":
        raise InputError(f"{path}, line 3: only ISOTROPIC models can be read; export one")
    rows = []
    for number, line in enumerate(lines[12:], 13):
        if line.strip():
            try:
                thickness, vp, vs, density = (float(cell.upper().replace("D", "E")) for cell in line.split()[:4])
            except ValueError:
                raise InputError(f"{path}, line {number}: expected H, VP, VS and RHO; correct it") from None
            rows.append((thickness, vp, vs, density))
    if not rows:
        raise InputError(f"{path}: there are no layers under the twelve header lines; export it again")
    h, p, s, rho = np.array(rows).T
    return [h, p, None, s, rho]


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
