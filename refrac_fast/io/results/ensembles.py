"""An ensemble as solutions.csv, and as the content of result.json."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray
from refrac_fast.ensembles.estimates import from_samples
from refrac_fast.ensembles.factors import Ambiguity
from refrac_fast.io.tables.table import numeric_table_bytes
from refrac_fast.layers.inversion import Ensemble
from refrac_fast.love.inversion import LoveEnsemble

KIND = (
    "end points of an optimiser that met the tolerance; not a posterior, so the intervals are ranges, not probabilities"
)


def numbered(pattern: str, values: FloatArray, first: int = 1) -> dict[str, FloatArray]:
    return {pattern.format(k): column for k, column in enumerate(values.T, first)}


def solutions_bytes(ensemble: Ensemble) -> bytes:
    return numeric_table_bytes(solutions_columns(ensemble))


def solutions_columns(ensemble: Ensemble) -> dict[str, np.ndarray]:
    columns = {"seed_number": ensemble.seed_number, **numbered("v{}_km_s", ensemble.velocity_km_s)}
    columns |= numbered("h{}_km", ensemble.thickness_km)
    columns |= {
        "depth_km": ensemble.thickness_km.sum(axis=1),
        "rms_s": ensemble.rms_s,
        "reduced_chi2": ensemble.reduced_chi2,
    }
    for k, name in enumerate(ensemble.branches):
        columns |= {
            f"rms_{name}_s": ensemble.branch_rms_s[:, k],
            f"reduced_chi2_{name}": ensemble.branch_chi2[:, k],
        }
    columns |= numbered("critical_distance_P{}_km", ensemble.critical_distance_km, 2)
    if ensemble.ambiguity is not None:
        columns |= numbered("loading{}", ensemble.ambiguity.loadings)
    return columns


def ensemble_content(ensemble: Ensemble) -> dict[str, Any]:
    members = {
        "velocity_km_s": ensemble.velocity_km_s,
        "thickness_km": ensemble.thickness_km,
        "rms_s": ensemble.rms_s,
    }
    return {
        "kind": KIND,
        "accepted": len(ensemble),
        "velocity_km_s": ensemble.velocity_estimates(),
        "thickness_km": ensemble.thickness_estimates(),
        "depth_km": from_samples(ensemble.thickness_km.sum(axis=1)),
        "tolerance_s": ensemble.tolerance_s,
        "best": {
            "velocity_km_s": ensemble.best.velocity_km_s,
            "thickness_km": ensemble.best.thickness_km,
            "rms_s": ensemble.best_rms_s,
        },
        "reduced_chi2": ensemble.reduced_chi2.mean(),
        "branches": [
            {
                "phase": name,
                "rms_s": ensemble.branch_rms_s[:, k].mean(),
                "reduced_chi2": ensemble.branch_chi2[:, k].mean(),
            }
            for k, name in enumerate(ensemble.branches)
        ],
        "bounds": ensemble.bounds,
        **ambiguity_content(ensemble.ambiguity, ensemble.seed_number, members),
        "warnings": ensemble.warnings,
    }


def ambiguity_content(
    ambiguity: Ambiguity | None,
    seed_number: IntArray,
    members: Mapping[str, FloatArray],
) -> dict[str, Any]:
    """`members` are the arrays, one row a solution, that describe each extreme."""
    if ambiguity is None:
        return {"ambiguity": None, "parameter_share": None, "factors": [], "extreme_solutions": []}
    shares = zip(ambiguity.variance_share, ambiguity.rotated_variance_share, strict=True)
    return {
        "ambiguity": ambiguity.summary,
        "parameter_share": dict(zip(ambiguity.names, ambiguity.parameter_share, strict=True)),
        "factors": [{"variance_share": before, "rotated_variance_share": after} for before, after in shares],
        "extreme_solutions": [
            {"factor": k, "seed_number": seed_number[row], "loadings": ambiguity.loadings[row]}
            | {name: values[row] for name, values in members.items()}
            for k, row in enumerate(ambiguity.extremes, 1)
        ],
    }


def love_solutions_bytes(ensemble: LoveEnsemble) -> bytes:
    return numeric_table_bytes(love_solutions_columns(ensemble))


def love_solutions_columns(ensemble: LoveEnsemble) -> dict[str, np.ndarray]:
    columns = {"seed_number": ensemble.seed_number, **numbered("vs{}_km_s", ensemble.vs_km_s)}
    columns |= numbered("h{}_km", ensemble.thickness_km) | {"rms_km_s": ensemble.rms_km_s}
    return columns | (numbered("loading{}", ensemble.ambiguity.loadings) if ensemble.ambiguity else {})


def love_content(ensemble: LoveEnsemble) -> dict[str, Any]:
    members = {"vs_km_s": ensemble.vs_km_s, "thickness_km": ensemble.thickness_km, "rms_km_s": ensemble.rms_km_s}
    return {
        "kind": KIND,
        "accepted": len(ensemble),
        "rms_km_s": ensemble.best_rms_km_s,
        "chi2": ensemble.best_chi2,
        "vs_km_s": ensemble.vs_estimates(),
        "thickness_km": ensemble.thickness_estimates(),
        "tolerance_km_s": ensemble.tolerance_km_s,
        "best": {"vs_km_s": ensemble.best_vs_km_s, "thickness_km": ensemble.best_thickness_km},
        "bounds": ensemble.bounds,
        **ambiguity_content(ensemble.ambiguity, ensemble.seed_number, members),
        "warnings": ensemble.warnings,
    }
