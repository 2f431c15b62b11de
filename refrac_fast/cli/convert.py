"""refrac convert."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from refrac_fast.cli.common import options as opt
from refrac_fast.cli.common.console import counted, say, warn
from refrac_fast.io.files import protect_inputs
from refrac_fast.io.models.layered import is_model, read_model, write_model
from refrac_fast.io.picks.formats import read_picks, write_picks
from refrac_fast.io.picks.rayinvr import phase_codes
from refrac_fast.io.reading import Reading
from refrac_fast.io.tables.text import read_lines


def convert(
    source: Annotated[Path, Argument(metavar="IN", help="Picks (table, tx.in, .sgt) or a model (table, model96).")],
    target: Annotated[Path, Argument(metavar="OUT", help="Picks: .csv, .in or .sgt. A model: .csv, .mod or .in.")],
    metres: opt.Metres = False,
    length: Annotated[float | None, Option(metavar="KM", min=1e-3, help="Length of a rayinvr model.")] = None,
    *,
    reading: Reading,
) -> None:
    """Between pick formats, or between model formats."""
    protect_inputs([target], [source])
    if is_model(read_lines(source)):
        model = read_model(source)
        write_model(model, target, metres=metres, length_km=length)
        say(f"Wrote {counted(len(model.thickness_km), 'layer')} and a half-space to {target}")
        if model.vs_km_s is None and target.suffix.lower() not in (".csv", ".in"):
            warn([(str(target), "the model has no S velocities, so VS is VP / 1.73, and RHO follows Gardner's rule")])
        return
    picks = reading.picks_alone(source, named=False)
    write_picks(picks, target, phases=reading.phases, metres=metres)
    written = read_picks(target).ok.sum()
    say(f"Wrote {written} of {picks.ok.sum()} picks to {target}")
    if target.suffix.lower() == ".in":
        say("Phase codes: " + ",".join(f"{code}={name}" for name, code in phase_codes(picks, reading.phases).items()))
    left_out = [".sgt holds only first arrivals between two different places"] * bool(written < picks.ok.sum())
    warn((str(source), warning) for warning in [*picks.warnings, *left_out])
