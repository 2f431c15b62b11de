"""refrac line."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Argument, Option

from refrac_fast.cli.common import options as opt
from refrac_fast.cli.common.console import counted, say, table, warn
from refrac_fast.cli.common.edited import shots_with_edits
from refrac_fast.cli.common.outputs import publish
from refrac_fast.core.errors import InputError, naming
from refrac_fast.core.picks import Picks
from refrac_fast.ensembles.workers import backend, count_jobs
from refrac_fast.io.files import check_writable, protect_inputs
from refrac_fast.io.models.sections import model_file, read_section
from refrac_fast.io.models.surface import read_surface
from refrac_fast.io.reading import Reading
from refrac_fast.io.results.crusts import crust_content, crust_files
from refrac_fast.io.results.result_json import result_bytes
from refrac_fast.line.crust import Crust
from refrac_fast.line.inversion import invert_line

# The summary gives the Moho at this many places.
_PLACES = 7


def line(
    inputs: Annotated[list[Path], Argument(metavar="INPUT...", help="One line's record sections, picks, or both.")],
    output: opt.Folder,
    surface: opt.Surface = None,
    seeds: Annotated[int, Option(metavar="N", help="Members of the ensemble; 0 gives linearised intervals.")] = 200,
    start: Annotated[
        Path | None, Option(metavar="MODEL", help="Start from an earlier result, a v.in, a tomo2d mesh, or layers.")
    ] = None,
    reflector: Annotated[Path | None, Option(metavar="FILE", help="A tomo2d reflector: the Moho of --start.")] = None,
    cell: Annotated[float | None, opt.length("KM", "The mesh's spacing along the line.")] = None,
    rows: Annotated[int | None, Option(metavar="N", help="The mesh's rows from the surface to the Moho.")] = None,
    smoothing: Annotated[
        float | None, Option(metavar="X", help="Times the usual smoothing lengths. [default: from the data]")
    ] = None,
    checkerboard: Annotated[bool, Option("--checkerboard", help="Add a checkerboard test.")] = False,
    jobs: opt.Jobs = None,
    scheduler: opt.Scheduler = None,
    seed: opt.Seed = 0,
    no_plots: opt.NoPlots = False,
    *,
    reading: Reading,
) -> None:
    """A line's sections or picks to a two-dimensional crust and its Moho."""
    if reflector and not start:
        raise InputError(f"{reflector}: a reflector is the Moho of a starting model; give that with --start")
    sources = [*inputs, *filter(None, [surface, start and model_file(start), reflector, reading.geometry])]
    protect_inputs([output / name for name in ("moho.csv", "model.csv", "model.nc")], sources)
    check_writable(output)
    options: dict[str, Any] = {"seeds": seeds, "cell_km": cell, "rows": rows, "smoothing": smoothing}
    options |= {"checkerboard": checkerboard}
    given: dict[str, Any] = {"surface": surface and read_surface(surface)}
    given |= {"start": start and read_section(start, reflector)}
    shots, edited = shots_with_edits(inputs, output, reading)
    workers = -1 if scheduler else count_jobs(jobs or -1, max(seeds, 1))
    with backend(scheduler), naming(*inputs[:1]):
        picks = Picks.concatenate([shot.picks for shot in shots if shot.picks])
        crust = invert_line(picks, seed=seed, jobs=workers, **given, **options)

    recorded = {"inputs": inputs, "surface": surface, "start": start, "reflector": reflector, **options}
    files = crust_files(crust)
    files["result.json"] = result_bytes("line", recorded | reading.recorded(), seed, crust_content(crust))
    if not no_plots:
        from refrac_fast.figures.ground.crust import crust_figures

        files |= crust_figures(crust)
    warn((str(inputs[0]), warning) for warning in crust.warnings)
    summarise(crust)
    publish(output, files, *sources, *edited)


def summarise(crust: Crust) -> None:
    table(
        ["phase", "picks", "outliers", "RMS (s)", "chi2", "RMS without outliers (s)"],
        [
            [
                name,
                m.picks,
                m.outliers,
                f"{m.rms_s:.3f}",
                f"{m.chi2:.2f}" if m.chi2 else "-",
                f"{m.rms_without_outliers_s:.3f}",
            ]
            for name, m in {**crust.phases, "all": crust.misfit}.items()
        ],
    )
    fixed = np.flatnonzero(crust.constrained)
    if len(fixed) and crust.moho_z_km is not None and crust.moho_low_km is not None and crust.moho_high_km is not None:
        say()
        table(
            ["x (km)", "Moho z (km)", "95 % band"],
            [
                [
                    f"{crust.x_km[k]:.1f}",
                    f"{crust.moho_z_km[k]:.1f}",
                    f"{crust.moho_low_km[k]:.1f} to {crust.moho_high_km[k]:.1f}",
                ]
                for k in np.unique(fixed[((np.arange(_PLACES) + 0.5) / _PLACES * len(fixed)).astype(int)])
            ],
        )
        say(f"Rays meet the Moho on {crust.constrained.mean():.0%} of the line.")
    members = f"{crust.accepted} of {counted(crust.seeds, 'member')} fit." if crust.seeds else ""
    say(f"{members} {'The intervals are linearised.' * crust.is_linearised}".strip())
    if crust.ambiguity:
        say(crust.ambiguity.summary)
