"""refrac line."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from refrac_fast.cli.common import options as opt
from refrac_fast.cli.common.console import warn
from refrac_fast.cli.common.edited import shots_with_edits
from refrac_fast.cli.common.outputs import publish
from refrac_fast.cli.common.shots import unused_options
from refrac_fast.cli.common.summaries import say_crust
from refrac_fast.core.errors import InputError, naming
from refrac_fast.ensembles.workers import backend, count_jobs
from refrac_fast.io.files import check_writable, protect_inputs
from refrac_fast.io.models.sections import model_file, read_section
from refrac_fast.io.models.surface import read_surface
from refrac_fast.io.reading import Reading
from refrac_fast.io.results.result_json import plain, result_bytes
from refrac_fast.io.results.summary import layers_bytes
from refrac_fast.line.inversion import Choices, Wanted
from refrac_fast.pipeline.shallow import is_short, layered_sides
from refrac_fast.survey.line_model import crust_of_shots, model_outputs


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
    refractor: Annotated[
        float | None,
        opt.velocity(
            "KM_S", "Give the depth to this velocity, like 1500m/s. [default: on a short spread, its largest step]"
        ),
    ] = None,
    jobs: opt.Jobs = None,
    scheduler: opt.Scheduler = None,
    seed: opt.Seed = 0,
    no_plots: opt.NoPlots = False,
    *,
    reading: Reading,
) -> None:
    """A line's sections or picks to a two-dimensional crust and its Moho. A short spread gives its refractor."""
    if reflector and not start:
        raise InputError(f"{reflector}: a reflector is the Moho of a starting model; give that with --start")
    sources = [*inputs, *filter(None, [surface, start and model_file(start), reflector, reading.geometry])]
    protect_inputs([output / name for name in ("moho.csv", "model.csv", "model.nc")], sources)
    check_writable(output)
    choices = Choices(read_section(start, reflector) if start else None, cell, rows, smoothing)
    wanted = Wanted(seeds, checkerboard, refractor, seed, -1 if scheduler else count_jobs(jobs or -1, max(seeds, 2)))
    ground = read_surface(surface) if surface else None
    shots, edited = shots_with_edits(inputs, output, reading)
    with backend(scheduler), naming(inputs[0]):
        crust = crust_of_shots(shots, ground, choices, wanted)

    files, content = model_outputs(crust, not no_plots)
    if is_short(crust.picks):
        sides = [side for picks in crust.picks.by_shot() for side in layered_sides(picks, seed, [])]
        content["shots"] = plain(sides)
        files |= {"layers.csv": table} if (table := layers_bytes(content["shots"])) else {}
    recorded: dict[str, Any] = {
        "inputs": inputs,
        "surface": surface,
        "start": start,
        "reflector": reflector,
        "seeds": seeds,
    }
    recorded |= {"cell_km": cell, "rows": rows, "smoothing": smoothing, "checkerboard": checkerboard}
    recorded |= {"refractor_km_s": refractor, **reading.recorded()}
    files["result.json"] = result_bytes("line", recorded, seed, content)
    warn((str(inputs[0]), warning) for warning in [*crust.warnings, *unused_options(reading, shots)])
    say_crust(crust)
    publish(output, files, *sources, *edited)
