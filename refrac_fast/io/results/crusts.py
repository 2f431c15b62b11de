"""The files of a line's crust, and the content of its result.json."""

from typing import Any

import numpy as np

from refrac_fast.io.models.rayinvr import section_v_bytes
from refrac_fast.io.models.tomo2d import mesh_bytes, reflector_bytes
from refrac_fast.io.picks.table import csv_bytes
from refrac_fast.io.picks.tomo2d import tomo2d_bytes
from refrac_fast.io.results.ensembles import ambiguity_content
from refrac_fast.io.results.grids import IMAGE, Variables, grid_csv_bytes, netcdf_bytes
from refrac_fast.io.tables.table import numeric_table_bytes
from refrac_fast.line.crust import Crust
from refrac_fast.line.section import CrossSection

# result.json lists this many outliers, the worst first; picks.csv marks them all.
MOST_LISTED = 200


def crust_files(crust: Crust) -> dict[str, bytes]:
    """All but result.json and the figures."""
    images = {"velocity_km_s": crust.velocity_km_s, "sigma_km_s": crust.sigma_km_s, "coverage_km": crust.coverage_km}
    fitted = {
        "predicted_s": crust.predicted_s.round(7),
        "residual_s": crust.residual_s.round(7),
        "static_s": crust.static_s.round(7),
        "outlier": np.where(np.isfinite(crust.residual_s), crust.outlier, np.nan),
    }
    boundaries = {"moho.csv": moho_columns(crust), "refractor.csv": refractor_columns(crust)}
    return {
        **{name: numeric_table_bytes({"x_km": crust.x_km, **each}) for name, each in boundaries.items() if each},
        "model.csv": grid_csv_bytes(crust.x_km, crust.z_km, images),
        "model.nc": netcdf_bytes(crust_variables(crust)),
        "picks.csv": csv_bytes(crust.picks, depths=True, more=fitted),
        **_exchange_files(crust),
    }


def moho_columns(crust: Crust) -> dict[str, np.ndarray]:
    """Without a Moho, its cells are empty."""
    moho = {"moho_z_km": crust.moho_z_km, "low_km": crust.moho_low_km, "high_km": crust.moho_high_km}
    columns = {name: np.full(len(crust.x_km), np.nan) if z is None else z for name, z in moho.items()}
    return {"surface_z_km": crust.surface_z_km, **columns, "constrained": crust.constrained}


def refractor_columns(crust: Crust) -> dict[str, np.ndarray]:
    """None if it has no refractor. Where no ray fixes that, its cells are empty."""
    if not (refractor := crust.refractor):
        return {}
    return {
        "surface_z_km": crust.surface_z_km,
        "refractor_z_km": refractor.z_km,
        "low_km": refractor.low_km,
        "high_km": refractor.high_km,
        "depth_km": refractor.z_km - crust.surface_z_km,
        "constrained": refractor.constrained,
    }


def crust_variables(crust: Crust) -> Variables:
    images = {"velocity_km_s": crust.velocity_km_s, "sigma_km_s": crust.sigma_km_s, "coverage_km": crust.coverage_km}
    curves = moho_columns(crust) if crust.moho_z_km is not None else {"surface_z_km": crust.surface_z_km}
    if refractor := crust.refractor:
        curves |= {f"refractor_{name}": getattr(refractor, name) for name in ("z_km", "low_km", "high_km")}
    if board := crust.checkerboard:
        images |= {"checkerboard": board.pattern, "checkerboard_recovered": board.recovered}
        if board.moho_pattern_km is not None and board.moho_recovered_km is not None:
            curves |= {"checkerboard_moho_km": board.moho_pattern_km}
            curves |= {"checkerboard_moho_recovered_km": board.moho_recovered_km}
    variables: dict[str, Any] = {"z_km": (("z_km",), crust.z_km), "x_km": (("x_km",), crust.x_km)}
    variables |= {name: (IMAGE, image) for name, image in images.items()}
    variables |= {name: (("x_km",), curve) for name, curve in curves.items()}
    if crust.member_moho_z_km is not None:
        variables["member_moho_z_km"] = ("member", "x_km"), crust.member_moho_z_km
    return variables


def _exchange_files(crust: Crust) -> dict[str, bytes]:
    """The picks, and the model just as it fits them, for rayinvr and tomo2d."""
    mesh = crust._fit.problem.mesh
    section = CrossSection.of_model(mesh, crust._fit.model)
    files = {"tomo2d_mesh.dat": mesh_bytes(section), "tomo2d_times.dat": tomo2d_bytes(crust._fit.problem.arrivals)}
    if section.moho_z_km is not None:
        files["tomo2d_reflector.dat"] = reflector_bytes(section.x_km, section.moho_z_km)
    if _fits_v_in(crust):
        files["v.in"] = section_v_bytes(section, mesh.marine)
    return files


def _fits_v_in(crust: Crust) -> bool:
    """Its columns hold 10 m within 1000 km of the origin: too coarse for a hammer spread, too few for an easting."""
    return bool(np.ptp(crust.x_km) > 2 and crust.x_km[0] > -999 and crust.x_km[-1] < 9999)


def crust_content(crust: Crust) -> dict[str, Any]:
    fit, picks = crust._fit, crust.picks
    mesh, wild = fit.problem.mesh, np.flatnonzero(crust.outlier)
    worst = wild[np.argsort(-np.abs(crust.residual_s[wild]), kind="stable")][:MOST_LISTED]
    columns = {name: getattr(picks, name) for name in ("file", "shot", "trace", "offset_km", "phase", "time_s")}
    columns["residual_s"] = crust.residual_s
    return {
        "warnings": crust.warnings,
        "converged": crust.converged,
        "rms_s": crust.rms_s,
        "chi2": crust.chi2,
        "misfit": crust.misfit,
        "phases": crust.phases,
        "has_moho": crust.moho_z_km is not None,
        "refractor_km_s": crust.refractor and crust.refractor.velocity_km_s,
        "seeds": crust.seeds,
        "accepted": crust.accepted,
        "history_s": crust.history_s,
        "mesh": {"cell_km": mesh.dx_km, "columns": len(mesh.x_km), "rows": mesh.crust_rows, "marine": mesh.marine},
        "prior": [
            {"field": field.name, "expected": field.amplitude, "found": found}
            for field, found in zip(fit.problem.prior.fields, fit.amplitudes.terms, strict=False)
        ],
        "clock_errors": crust.clock_errors,
        "statics_rms_s": np.sqrt(np.mean(fit.static_s**2)),
        "reflection_lag_s": fit.unknowns[-1] if "PmP" in crust.phases else None,
        "outliers": [{name: column[row] for name, column in columns.items()} for row in worst],
        **ambiguity_content(crust.ambiguity, crust._seed_number, {"values": crust._solutions}),
    }
