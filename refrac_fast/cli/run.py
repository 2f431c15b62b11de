"""refrac run."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Argument, Option

from refrac_fast.cli.common import options as opt
from refrac_fast.cli.common.console import say, shown, table, warn
from refrac_fast.cli.common.edited import shots_with_edits
from refrac_fast.cli.common.outputs import publish
from refrac_fast.cli.common.shots import exit_if_failed, for_each_shot, unused_options
from refrac_fast.cli.common.summaries import say_crust, say_layers
from refrac_fast.core.errors import InputError
from refrac_fast.core.picks import Picks
from refrac_fast.core.units import units_for
from refrac_fast.ensembles.workers import count_jobs, in_parallel
from refrac_fast.io.files import check_writable, protect_inputs, safe_name
from refrac_fast.io.models.surface import read_surface
from refrac_fast.io.picks.table import csv_bytes
from refrac_fast.io.reading import Reading
from refrac_fast.io.results.result_json import plain, result_bytes
from refrac_fast.io.results.summary import layers_bytes
from refrac_fast.line.crust import Crust
from refrac_fast.line.inversion import Choices, Wanted
from refrac_fast.moho.ground import sea_floor_of
from refrac_fast.moho.results import ReversedPair, SideResult
from refrac_fast.pipeline.pairs import End, fit_pair, pair_up
from refrac_fast.pipeline.shallow import is_short
from refrac_fast.pipeline.shot import check_choices
from refrac_fast.survey.inputs import Shot, on_surface
from refrac_fast.survey.line_model import are_a_line, beside_shots, crust_of_shots, model_outputs
from refrac_fast.survey.tasks import run_task
from refrac_fast.tomography.hung.surface import Surface


def run(
    inputs: Annotated[list[Path], Argument(metavar="INPUT...", help="Record sections, pick files, or both.")],
    output: opt.Folder,
    method: Annotated[str, Option(metavar="NAME", help="joint (Pg, PmP and Pn) or single-layer (PmP).")] = "joint",
    prior: Annotated[
        str,
        Option(metavar="TYPE", help="auto, global, orogen, shield, arc, rift, extended, marine, oceanic or flat."),
    ] = "auto",
    pmp: Annotated[
        str, Option(metavar="NAME", help="search, amplitude, energy, skewness, kurtosis or none.")
    ] = "search",
    surface: opt.Surface = None,
    metres: opt.Metres = False,
    jobs: opt.Jobs = None,
    seed: opt.Seed = 0,
    no_plots: opt.NoPlots = False,
    *,
    reading: Reading,
) -> None:
    """Record sections or picks to phases and a crustal model."""
    options = {"method": method.lower(), "prior": prior.lower(), "pmp": pmp.lower()}
    check_choices(**options)
    sources = [*inputs, *filter(None, [surface, reading.geometry])]
    protect_inputs([output / "result.json"], sources)
    check_writable(output)
    shots, edited = shots_with_edits(inputs, output, reading)
    workers = count_jobs(jobs, len(shots))
    ground = read_surface(surface) if surface else _sea_floor(shots)
    shots = on_surface(shots, ground)
    outcomes = for_each_shot(run_task, shots, (seed, options | {"surface": ground}, not no_plots), workers)
    sides = [side for outcome in outcomes for side in outcome.result.sides]
    pairs, unpaired = _fit_pairs(sides, seed, options["prior"], workers)

    recorded = {"inputs": inputs, **options, "surface": surface, **reading.recorded()}
    picks = Picks.concatenate([outcome.result.picks for outcome in outcomes])
    content: dict[str, Any] = {"shots": sides, "reversed_pairs": pairs}
    files: dict[str, bytes] = {"layers.csv": layers} if (layers := layers_bytes(plain(sides))) else {}
    usable = [shot for shot, outcome in zip(shots, outcomes, strict=True) if not outcome.failure]
    crust = _section(usable, ground, seed, jobs) if is_short(picks) else None
    if crust:
        model_files, content["crust"] = model_outputs(crust, not no_plots)
        files |= beside_shots(model_files)
    files |= {"picks.csv": csv_bytes(picks, metres), "result.json": result_bytes("run", recorded, seed, content)}
    for shot, outcome in zip(shots, outcomes, strict=True):
        files |= {f"{safe_name(f'{shot.name}_{side}')}.png": figure for side, figure in outcome.figures.items()}
    # At sea a short spread gets no layers, but a crust's Pg velocity.
    if is_short(picks) and not any(side.pg_velocity_km_s for side in sides):
        say_layers(sides, units_for(np.abs(picks.offset_km).max()))
    else:
        _summarise(sides, pairs)
    if crust:
        say()
        say_crust(crust)
        warn(("the section", warning) for warning in crust.warnings if warning not in picks.warnings)
    _warn(sides, pairs)
    warn(unpaired)
    warn((str(inputs[0]), warning) for warning in unused_options(reading, shots))
    publish(output, files, *sources, *edited)
    exit_if_failed(shots, outcomes)


def _section(shots: list[Shot], surface: Surface | None, seed: int, jobs: int | None) -> Crust | None:
    """A short spread's tomogram and refractor, if its shots are a line."""
    if not are_a_line(shots):
        return None
    try:
        return crust_of_shots(shots, surface, Choices(), Wanted(seed=seed, jobs=count_jobs(jobs or -1, len(shots))))
    except InputError as error:
        warn([("the shots give no section", str(error))])
        return None


def _sea_floor(shots: list[Shot]) -> Surface | None:
    """Through all the instruments, if these are gathers at sea whose headers have no depths under the shots."""
    for stored in (shot.stored for shot in shots if shot.stored):
        x_km = np.r_[stored.arguments["source_x_km"], stored.arguments["receiver_x_km"]]
        z_km = np.r_[stored.arguments["source_surface_z_km"], stored.arguments["receiver_surface_z_km"]]
        if len(np.unique(x_km[np.isfinite(z_km)])) > 1:
            return None
    return sea_floor_of(shot.blank_picks("no_arrival") for shot in shots)


def _fit_pairs(
    sides: list[SideResult], seed: int, prior: str, workers: int
) -> tuple[list[ReversedPair], list[tuple[str, str]]]:
    """The reversed pairs, and for other shots that face each other, their names and why they make none."""
    ends = [end for side in sides if (end := End.of(side))]
    facing = [(ends[i], ends[j], seed, prior) for i, j in pair_up([end.span for end in ends])]
    fits = dict(sorted(in_parallel(fit_pair, enumerate(facing), workers)))
    unpaired = [
        (f"shots {_pair_name([end.file for end in facing[k][:2]], [end.shot for end in facing[k][:2]])}", fit)
        for k, fit in fits.items()
        if isinstance(fit, str)
    ]
    return [fit for fit in fits.values() if isinstance(fit, ReversedPair)], unpaired


def _pair_name(files: Sequence[str], shots: Sequence[str]) -> str:
    """By the files, where each calls its shot the same."""
    return " & ".join(files if shots[0] == shots[1] else shots)


def _summarise(sides: list[SideResult], pairs: list[ReversedPair]) -> None:
    # Where the surface is the datum, the two depths are one.
    with_z = any(s.moho_z_km != s.moho_depth_km for s in sides)
    table(
        [
            "file",
            "shot",
            "side",
            "status",
            "Moho (km)",
            *["its z (km)"] * with_z,
            "at least (km)",
            "crust (km/s)",
            "Pn (km/s)",
        ],
        [
            [
                s.file,
                s.shot,
                s.side,
                s.status,
                shown(s.moho_depth_km, 1),
                *[shown(s.moho_z_km, 1)] * with_z,
                shown(s.minimum_moho_depth_km, 1),
                shown(s.crust_velocity_km_s, 2),
                shown(s.mantle_velocity_km_s, 2),
            ]
            for s in sides
        ],
    )
    if pairs:
        say()
        table(
            ["reversed shots", "dip (deg)", "mantle (km/s)", "Moho under the first (km)", "and the second"],
            [
                [
                    _pair_name(p.files, p.shots),
                    shown(p.moho_dip_deg, 2),
                    shown(p.mantle_velocity_km_s, 2),
                    *(shown(depth, 1) for depth in p.moho_depth_km),
                ]
                for p in pairs
            ],
        )


def _warn(sides: list[SideResult], pairs: list[ReversedPair]) -> None:
    warnings = [
        (f"{s.file}, shot {s.shot}, {s.side}", text) for s in sides if s.status != "failed" for text in s.warnings
    ]
    warn(warnings + [(f"shots {_pair_name(pair.files, pair.shots)}", text) for pair in pairs for text in pair.warnings])
