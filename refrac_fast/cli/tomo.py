"""refrac tomo."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Argument, Option

from refrac_fast.cli.common import options as opt
from refrac_fast.cli.common.console import counted, say, warn
from refrac_fast.cli.common.outputs import publish
from refrac_fast.core.errors import naming
from refrac_fast.core.model import LayeredModel
from refrac_fast.core.picks import FIRST_ARRIVALS, Picks
from refrac_fast.core.waves import of_wave
from refrac_fast.ensembles.workers import count_jobs, one_blas_thread
from refrac_fast.io.files import check_writable
from refrac_fast.io.models.layered import read_model
from refrac_fast.io.models.surface import read_surface
from refrac_fast.io.reading import FOR_PICKS, Reading
from refrac_fast.io.results.result_json import result_bytes
from refrac_fast.io.results.tomograms import model_csv_bytes, model_netcdf_bytes, tomogram_content
from refrac_fast.layers.inversion import invert_layers
from refrac_fast.tomography.grid import Extent
from refrac_fast.tomography.tomogram import Tomogram, invert_tomography


def tomo(
    times: Annotated[Path, Argument(metavar="TIMES", help="First arrivals: a table, a tx.in or an .sgt.")],
    output: opt.Folder,
    surface: opt.Surface = None,
    rays: Annotated[str, Option(metavar="KIND", help="bent or straight.")] = "bent",
    solver: Annotated[str, Option(metavar="NAME", help="cg (conjugate gradients) or svd (truncated).")] = "cg",
    order: Annotated[int, Option(metavar="N", help="Tikhonov order for cg: 0, 1 or 2.")] = 1,
    damping: Annotated[
        float | None, Option("--lambda", "--damping", metavar="X", help="λ for cg. [default: from the data]")
    ] = None,
    weights: Annotated[opt.Pair, Option(metavar="X Z", help="Weights of the smoothing along x and z.")] = None,
    rank: Annotated[int | None, Option(metavar="N", help="Singular values that svd keeps.")] = None,
    condition: Annotated[float | None, Option(metavar="X", help="Or the largest ratio between them.")] = None,
    cell: Annotated[
        opt.Pair, opt.length("DX DZ", "Cell size, like 2m 1m; bare numbers are km. [default: from the data]")
    ] = None,
    extent: Annotated[Extent, opt.length("LEFT RIGHT TOP BOTTOM", "The grid's edges, with z down.")] = None,
    start: Annotated[
        str | None, Option(metavar="MODEL", help="A 1-D model file, or 'layers' to invert for one.")
    ] = None,
    iterations: Annotated[int, Option(metavar="N", help="The most linear steps to take.")] = 20,
    checkerboard: Annotated[bool, Option("--checkerboard", help="Add a checkerboard test.")] = False,
    bootstrap: Annotated[int, Option(metavar="N", help="Add an uncertainty from N resampled inversions.")] = 0,
    wave: opt.Wave = "P",
    jobs: opt.Jobs = None,
    seed: opt.Seed = 0,
    no_plots: opt.NoPlots = False,
    *,
    reading: Reading,
) -> None:
    """A two-dimensional velocity image from first arrivals."""
    check_writable(output)
    options: dict[str, Any] = {"rays": rays.lower(), "solver": solver.lower(), "wave": wave.upper()}
    options |= {"order": order, "damping": damping, "weights": weights}
    options |= {"rank": rank, "condition": condition, "cell_km": cell, "extent_km": extent, "iterations": iterations}
    options |= {"checkerboard": checkerboard, "bootstrap": bootstrap}
    picks = reading.picks_alone(times)
    model_file = Path(start) if start and start != "layers" else None
    model = read_model(model_file) if model_file else None
    given: dict[str, Any] = {"surface": surface and read_surface(surface), "jobs": count_jobs(jobs or -1, len(picks))}
    with naming(times), one_blas_thread():
        model = _layers(of_wave(picks, wave), seed) if start == "layers" else model
        tomogram = invert_tomography(picks, start=model, seed=seed, **given, **options)

    recorded = {"input": times, **options, "start": start, "surface": surface, **reading.recorded(FOR_PICKS)}
    files = {
        "model.csv": model_csv_bytes(tomogram),
        "model.nc": model_netcdf_bytes(tomogram),
        "result.json": result_bytes("tomo", recorded, seed, tomogram_content(tomogram)),
    }
    if not no_plots:
        from refrac_fast.figures.ground.tomogram import tomography_figures

        files |= tomography_figures(tomogram)
    _summarise(tomogram)
    warn((str(times), warning) for warning in tomogram.warnings)
    warn((str(model_file), warning) for warning in (model.warnings if model else ()))
    publish(output, files, times, model_file, surface)


def _summarise(tomogram: Tomogram) -> None:
    grid, seen, units = tomogram._image.grid, tomogram.velocity_km_s[tomogram.coverage_km > 0], tomogram._units
    cell = f"{units.length.number(grid.dx_km, 3)} × {units.length.text(grid.dz_km, 3)}"
    say(f"{len(tomogram._times.time_s)} rays, {grid.nx} × {grid.nz} cells of {cell}.")
    facts = [f"RMS {units.time.text(tomogram.rms_s, 3)} after {counted(tomogram.iterations, 'iteration')}"]
    if tomogram.chi2 is not None:
        facts.append(f"chi2 {tomogram.chi2:.2f}")
    facts.append(f"λ {tomogram.damping:.3g}" if tomogram.damping else f"{tomogram.kept or 0} singular values")
    say(", ".join(facts if tomogram.damping or tomogram.kept else facts[:-1]) + ".")
    say(f"Velocities where rays pass: {units.velocity.span(seen.min(), seen.max())} {units.velocity.name}.")


def _layers(picks: Picks, seed: int) -> LayeredModel:
    first = picks[np.isin(picks.phase, FIRST_ARRIVALS)]
    return invert_layers(first.replace(phase="P") if len(first) else picks, seeds=1, seed=seed).best
