"""refrac pick."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Argument, Option

from refrac_fast.cli.common import options as opt
from refrac_fast.cli.common.console import say, table, warn
from refrac_fast.cli.common.shots import exit_if_failed, for_each_shot
from refrac_fast.core.errors import InputError
from refrac_fast.core.picks import Picks
from refrac_fast.ensembles.workers import count_jobs
from refrac_fast.io.files import check_writable, protect_inputs
from refrac_fast.io.picks.formats import check_picks_name, write_picks
from refrac_fast.io.reading import Reading
from refrac_fast.picking.first_breaks.picker import check_options
from refrac_fast.survey.inputs import Shot, attach_picks
from refrac_fast.survey.tasks import pick_task

# Picking a shot takes this many times less than the whole job, so it takes more to repay a worker.
_LIGHTER = 5


def pick(
    sections: Annotated[list[Path], Argument(metavar="SECTION...", help="Waveform files, or folders of them.")],
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="The picks: .csv, .sgt or .in.")],
    picker: Annotated[str, Option(metavar="NAME", help="track, or the published rule: threshold.")] = "track",
    band: Annotated[opt.Pair, Option(metavar="LOW HIGH", help="Pass band in Hz, instead of the one found.")] = None,
    velocity: Annotated[opt.Pair, Option(metavar="LOW HIGH", help="Limits on apparent velocity, in km/s.")] = None,
    offset: Annotated[opt.Pair, Option(metavar="NEAR FAR", help="Limits on distance from the shot, in km.")] = None,
    anchors: Annotated[Path | None, Option(metavar="FILE", help="A few known picks that guide the rest.")] = None,
    metres: opt.Metres = False,
    jobs: opt.Jobs = None,
    seed: opt.UnusedNumber = 0,
    no_plots: Annotated[bool, Option("--no-plots", hidden=True)] = False,
    *,
    reading: Reading,
) -> None:
    """First breaks, at any scale."""
    options: dict[str, Any] = {
        "picker": picker,
        "band_hz": band,
        "velocity_km_s": velocity,
        "offset_km": offset,
    }
    check_options(**options)
    protect_inputs([output], [*sections, *filter(None, (reading.geometry, anchors))])
    check_picks_name(output)
    check_writable(output.parent)
    shots = [Shot.of(stored) for stored in reading.usable_sections(sections)]
    if anchors and (left := attach_picks(shots, reading.picks(anchors), anchors.name)):
        raise InputError(
            f"{anchors}: the anchors of shot {left[0].shot[0]} of {left[0].file[0]} match no gather given; "
            "give their file and shot as picks.csv does"
        )
    workers = count_jobs(jobs, len(shots) if jobs else len(shots) // _LIGHTER)
    outcomes = for_each_shot(pick_task, shots, (options,), workers)
    parts = [outcome.result.picks for outcome in outcomes]
    write_picks(Picks.concatenate(parts), output, phases=reading.phases, metres=metres)

    rows = []
    for shot, picks in zip(shots, parts, strict=True):
        sigma = picks.sigma_s[np.isfinite(picks.sigma_s)]
        rows.append(
            [
                shot.file,
                shot.shot,
                len(picks),
                picks.ok.sum(),
                f"{np.median(sigma):.2g}" if len(sigma) else "-",
            ]
        )
    table(["file", "shot", "traces", "picked", "median sigma (s)"], rows)
    warn(
        (f"{shot.file}, shot {shot.shot}", text)
        for shot, picks in zip(shots, parts, strict=True)
        for text in picks.warnings
    )
    say(f"Wrote {output}")
    exit_if_failed(shots, outcomes)
