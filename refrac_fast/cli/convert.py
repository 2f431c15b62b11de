"""refrac convert."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from refrac_fast.cli.common import options as opt
from refrac_fast.cli.common.console import counted, say, warn
from refrac_fast.cli.common.outputs import publish_file, publish_picks
from refrac_fast.io.files import check_writable, protect_inputs
from refrac_fast.io.models.layered import is_model, model_bytes, read_model
from refrac_fast.io.picks.formats import read_picks
from refrac_fast.io.picks.rayinvr import phase_codes
from refrac_fast.io.reading import Reading
from refrac_fast.io.tables.text import MAX_TEXT_BYTES, head_lines


def convert(
    source: Annotated[
        Path, Argument(metavar="IN", help="Picks (table, tx.in, .sgt, .vs) or a model (table, model96).")
    ],
    target: Annotated[
        Path, Argument(metavar="OUT", help="Picks: .csv, .in, .dat or .sgt. A model: .csv, .mod or .in.")
    ],
    metres: opt.Metres = False,
    length: Annotated[float | None, opt.length("KM", "Length of a rayinvr model.")] = None,
    *,
    reading: Reading,
) -> None:
    """Between pick formats, or between model formats."""
    protect_inputs([target], [source])
    check_writable(target.parent)
    if is_model(head_lines(source)):
        model = read_model(source)
        content, losses = model_bytes(model, target, metres, length)
        publish_file(target, content)
        say(f"Wrote {counted(len(model.thickness_km), 'layer')} and a half-space to {target}")
        warn((str(source), warning) for warning in [*model.warnings, *reading.unused([])])
        warn((str(target), loss) for loss in losses)
        return
    picks = reading.picks_alone(source, named=False)
    publish_picks(target, picks, reading.phases, metres)
    if target.stat().st_size > MAX_TEXT_BYTES:
        say(f"Wrote {target}")
        warn([(str(target), f"it is over the {MAX_TEXT_BYTES >> 20} MiB that refrac reads; split it to use it here")])
    else:
        say(f"Wrote {read_picks(target).ok.sum()} of {picks.ok.sum()} picks to {target}")
    if target.suffix.lower() == ".in":
        say("Phase codes: " + ",".join(f"{code}={name}" for name, code in phase_codes(picks, reading.phases).items()))
    warn((str(source), warning) for warning in picks.warnings)
