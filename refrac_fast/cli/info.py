"""refrac info."""

from itertools import groupby
from pathlib import Path
from typing import Annotated

import numpy as np
from typer import Argument

from refrac_fast.cli.common.console import counted, say, table, warn
from refrac_fast.core.units import CRUSTAL, Unit, units_for
from refrac_fast.io.curves import is_curve, read_curve
from refrac_fast.io.models.layered import is_model, read_model
from refrac_fast.io.picks.formats import read_picks
from refrac_fast.io.reading import Reading
from refrac_fast.io.tables.text import head_lines
from refrac_fast.io.waveforms.gathers import StoredShot
from refrac_fast.survey.inputs import tables_and_sections

_MOST_GATHERS = 20


def info(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Record sections, picks, models or curves.")],
    *,
    reading: Reading,
) -> None:
    """What files hold, and how their geometry and times were read."""
    tables, sections = tables_and_sections(files)
    for path, shots in groupby(reading.sections(sections), lambda shot: shot.path):
        _describe_section(path, list(shots))
    for text_file in tables:
        if is_model(head_lines(text_file)):
            _describe_model(text_file)
        elif is_curve(head_lines(text_file)):
            curve = read_curve(text_file)
            say(f"{text_file}: {len(curve)} Love-wave velocities at {_span(curve.period_s, CRUSTAL.time)} s")
            warn((str(text_file), warning) for warning in curve.warnings)
        else:
            _describe_picks(text_file, reading)


def _span(values: np.ndarray, unit: Unit) -> str:
    return unit.span(values.min(), values.max(), digits=7) if len(values) else "-"


def _describe_section(path: str, shots: list[StoredShot]) -> None:
    units = units_for(max(np.abs(shot.arguments["offset_km"]).max() for shot in shots))
    rows, length, time = [], units.length, units.time
    for shot in shots[:_MOST_GATHERS]:
        gather = shot.read()
        dead = (~(np.fmax.reduce(gather.traces, axis=1) > np.fmin.reduce(gather.traces, axis=1))).sum()
        timing = gather.traces.shape[1], time.number(gather.dt_s, 6), _span(gather.start_s, time)
        places = _span(gather.source_x_km, length), _span(gather.offset_km, length)
        rows.append([gather.shot, len(gather), dead, *timing, *places])
    traces = sum(len(shot.arguments["trace"]) for shot in shots)
    say(f"{path}: {counted(len(shots), 'gather')}, {counted(traces, 'trace')}")
    for note in shots[0].arguments["notes"]:
        say(f"  {note}")
    measures = time.label("interval"), time.label("first sample"), length.label("source x"), length.label("offsets")
    table(["shot", "traces", "dead", "samples", *measures], rows)
    if len(shots) > len(rows):
        say(f"... and {len(shots) - len(rows)} more")
    warn((path, warning) for warning in shots[0].arguments["warnings"])


def _describe_picks(path: Path, reading: Reading) -> None:
    picks = reading.with_times_corrected(read_picks(path, phases=reading.phases))
    say(f"{path}: {picks.ok.sum()} picks in {len(picks)} rows")
    units = units_for(np.abs(picks.offset_km).max(initial=0), picks.time_s[picks.ok].max(initial=0))
    rows, length, time = [], units.length, units.time
    for shot in picks.by_shot():
        timed = shot if shot.ok.all() else shot[shot.ok]
        counts = ", ".join(
            f"{count} {name}" for name, count in zip(*np.unique(timed.phase, return_counts=True), strict=True)
        )
        spans = _span(shot.source_x_km, length), _span(timed.offset_km, length), _span(timed.time_s, time)
        rows.append([shot.shot[0], *spans, counts])
    table(["shot", length.label("source x"), length.label("offsets"), time.label("times"), "phases"], rows)
    warn((str(path), warning) for warning in picks.warnings)


def _describe_model(path: Path) -> None:
    model = read_model(path)
    say(f"{path}: {counted(len(model.thickness_km), 'layer')} over a half-space")
    length, velocity = model._units.length, model._units.velocity
    columns = {length.label("thickness"): [*(length.number(h, 6) for h in model.thickness_km), "-"]}
    for name, values in (("velocity", model.velocity_km_s), ("Vs", model.vs_km_s)):
        if values is not None:
            columns[velocity.label(name)] = [velocity.number(value, 6) for value in values]
    table(list(columns), list(zip(*columns.values(), strict=True)))
    warn((str(path), warning) for warning in model.warnings)
