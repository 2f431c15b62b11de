"""refrac pick."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Argument, Option

from refrac_fast.cli.common import options as opt
from refrac_fast.cli.common.console import say, table, warn
from refrac_fast.cli.common.outputs import publish_picks, tell
from refrac_fast.cli.common.shots import exit_if_failed, for_each_shot
from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.errors import InputError
from refrac_fast.core.picks import Picks
from refrac_fast.core.units import units_for
from refrac_fast.ensembles.progress import tracked
from refrac_fast.ensembles.workers import count_jobs, in_parallel
from refrac_fast.io.files import check_writable, protect_inputs, safe_name
from refrac_fast.io.picks.formats import check_picks_name
from refrac_fast.io.reading import Reading
from refrac_fast.io.results.folder import write_results
from refrac_fast.picking.first_breaks.picker import check_options
from refrac_fast.pipeline.line_picks import PickedShot, reconcile
from refrac_fast.survey.inputs import Shot, attach_picks
from refrac_fast.survey.tasks import Outcome, pick_task, section_task

# Picking a shot takes this many times less than the whole job, so it takes more to repay a worker.
_LIGHTER = 5
# Faster than any seismic wave, and slower than any radar's.
_NO_WAVE_KM_S = (20.0, 10_000.0)


def pick(
    sections: Annotated[list[Path], Argument(metavar="SECTION...", help="Waveform files, or folders of them.")],
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="The picks: .csv, .sgt or .in.")],
    picker: Annotated[str, Option(metavar="NAME", help="track, or the published rule: threshold.")] = "track",
    band: Annotated[opt.Pair, Option(metavar="LOW HIGH", help="A pass band to apply first, in Hz.")] = None,
    velocity: Annotated[opt.Pair, opt.velocity("LOW HIGH", "Limits on apparent velocity.")] = None,
    offset: Annotated[opt.Pair, opt.length("NEAR FAR", "Limits on distance from the shot.")] = None,
    anchors: Annotated[Path | None, Option(metavar="FILE", help="A few known picks that guide the rest.")] = None,
    wave: Annotated[str, Option(metavar="P|S", help="S picks the shear arrival, from opposite blows if given.")] = "P",
    fix_triggers: Annotated[
        bool, Option("--fix-triggers", help="Correct the trigger errors that a line shows.")
    ] = False,
    metres: opt.Metres = False,
    jobs: opt.Jobs = None,
    seed: opt.UnusedNumber = 0,
    no_plots: opt.NoPlots = False,
    *,
    reading: Reading,
) -> None:
    """First breaks, at any scale. The shots of one line are checked against each other."""
    options: dict[str, Any] = {
        "picker": picker,
        "band_hz": band,
        "velocity_km_s": velocity,
        "offset_km": offset,
        "wave": wave.upper(),
    }
    check_options(**options)
    protect_inputs([output], [*sections, *filter(None, (reading.geometry, anchors))])
    check_picks_name(output)
    check_writable(output.parent)
    gathers = reading.usable_sections(sections)
    _check_limits(np.abs(np.concatenate([each.arguments["offset_km"] for each in gathers])), offset, velocity)
    shots = [Shot.of(stored) for stored in gathers]
    if anchors and (left := attach_picks(shots, reading.picks(anchors), anchors.name)):
        raise InputError(
            f"{anchors}: the anchors of shot {left[0].shot[0]} of {left[0].file[0]} match no gather given; "
            "give their file and shot as picks.csv does"
        )
    workers = count_jobs(jobs, len(shots) if jobs or not no_plots else len(shots) // _LIGHTER)
    outcomes = for_each_shot(pick_task, shots, (options,), workers)
    picked = _reconciled(shots, outcomes, fix_triggers)
    parts = [each.picks() if each else outcome.result.picks for each, outcome in zip(picked, outcomes, strict=True)]
    publish_picks(output, Picks.concatenate(parts), reading.phases, metres)
    _report(shots, picked, parts)
    if no_plots:
        say(f"Wrote {output}")
    else:
        folder = output.with_name(f"{output.stem}_figures")
        tell(write_results(folder, _figures(shots, picked, parts, workers), "pick"))
        say(f"Wrote {output}, and the figures to {folder}")
    exit_if_failed(shots, outcomes)


def _check_limits(distance_km: FloatArray, offset_km: opt.Pair, velocity_km_s: opt.Pair) -> None:
    """Refuses limits that leave nothing to pick on any shot: they are most likely in another unit."""
    if offset_km and not ((offset_km[0] <= distance_km) & (distance_km <= offset_km[1])).any():
        near, far = offset_km
        length = units_for(distance_km.max()).length
        remedy = f"if those are metres, give {near:g}m {far:g}m" if near > distance_km.max() else "widen the limits"
        raise InputError(
            f"no trace is {near:g} to {far:g} km from its shot, since the offsets are "
            f"{length.span(distance_km.min(), distance_km.max())} {length.name}; {remedy}"
        )
    if velocity_km_s and _NO_WAVE_KM_S[0] < velocity_km_s[0] < _NO_WAVE_KM_S[1]:
        low, high = velocity_km_s
        raise InputError(f"{low:g} km/s is faster than any rock; if those are m/s, give {low:g}m/s {high:g}m/s")


def _reconciled(shots: list[Shot], outcomes: list[Outcome], fix_triggers: bool) -> list[PickedShot | None]:
    """Each shot's picks after the line's checks; None for a shot that failed."""
    usable = [
        (shot.stored, each.picked) for shot, each in zip(shots, outcomes, strict=True) if shot.stored and each.picked
    ]
    checked = iter(reconcile([picked for _, picked in usable], lambda k: usable[k][0].read(), fix_triggers))
    return [next(checked) if outcome.picked else None for outcome in outcomes]


def _report(shots: list[Shot], picked: list[PickedShot | None], parts: list[Picks]) -> None:
    time = units_for(max(_distances(picks).max(initial=0) for picks in parts)).time
    header = ["file", "shot", "traces", "picked", time.label("median sigma"), "trigger error (ms)"]
    errors_s = [each.trigger_error_s if each else 0 for each in picked]
    rows = []
    for shot, picks, error_s in zip(shots, parts, errors_s, strict=True):
        sigma = picks.sigma_s[np.isfinite(picks.sigma_s)]
        median, error = (
            time.number(np.median(sigma), 2) if len(sigma) else "-",
            f"{1e3 * error_s:+.1f}" if error_s else "-",
        )
        rows.append([shot.file, shot.shot, len(picks), picks.ok.sum(), median, error])
    columns = len(header) if any(errors_s) else -1
    table(header[:columns], [row[:columns] for row in rows])
    places = [f"{shot.file}, shot {shot.shot}" for shot in shots]
    warnings = [
        (place, text.removeprefix(f"{place} "))
        for place, picks in zip(places, parts, strict=True)
        for text in picks.warnings
    ]
    # Every trigger error is named, however many there are.
    warn(warnings, 20 + sum(map(bool, errors_s)))


def _distances(picks: Picks) -> FloatArray:
    return np.hypot(picks.offset_km, np.nan_to_num(picks.receiver_z_km - picks.source_z_km))


def _figures(shots: list[Shot], picked: list[PickedShot | None], parts: list[Picks], workers: int) -> dict[str, bytes]:
    from refrac_fast.figures.picks import curves_png

    tasks = [
        (f"{safe_name(shot.name)}.png", (shot, picks, each.breaks.period_s, each.corrected_s))
        for shot, each, picks in zip(shots, picked, parts, strict=True)
        if each
    ]
    figures = dict(tracked(in_parallel(section_task, tasks, workers), len(tasks), "figures"))
    return figures | {"time_distance.png": curves_png(parts)}
