"""refrac dispersion."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from refrac_fast.cli.common import options as opt
from refrac_fast.cli.common.console import say, warn
from refrac_fast.cli.common.outputs import publish, tell
from refrac_fast.core.errors import InputError, naming
from refrac_fast.io.curves import curve_bytes
from refrac_fast.io.files import check_writable
from refrac_fast.io.reading import Reading
from refrac_fast.io.results.folder import withdraw
from refrac_fast.io.waveforms.earthquake_records import read_records
from refrac_fast.love.two_station import measure_dispersion


def dispersion(
    traces: Annotated[
        list[Path],
        Argument(metavar="TRACE TRACE...", help="Two stations' transverse or horizontal records, or their folder."),
    ],
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE", help="The curve, as CSV; its figure goes beside it.")
    ],
    no_plots: opt.NoPlots = False,
    jobs: opt.UnusedNumber = 0,
    seed: opt.UnusedNumber = 0,
    *,
    reading: Reading,
) -> None:
    """Love-wave phase velocities between two stations."""
    check_writable(output.parent)
    records = [
        replace(record, start_s=record.start_s + reading.time_shift_s)
        for record in read_records(traces, geometry=reading.geometry)
    ]
    with naming(*traces):
        if len(records) != 2:
            raise InputError(f"these are records of {len(records)} stations; give those of two")
        curve = measure_dispersion(records[0], records[1])
    files = {output.name: curve_bytes(curve)}
    if not no_plots:
        from refrac_fast.figures.love import dispersion_png

        files.setdefault(output.with_suffix(".png").name, dispersion_png(records, curve))
    ends = (f"{curve.period_s[k]:.3g} s ({curve.velocity_km_s[k]:.3f} km/s)" for k in (0, -1))
    say(f"{len(curve)} reliable periods, from {' to '.join(ends)}.")
    unused = reading.unused(["geometry", "time_shift_s"])
    warn((str(output), warning) for warning in dict.fromkeys([*curve.warnings, *unused]))
    if no_plots and output.exists() and output.suffix != ".png":
        tell(withdraw(output.parent, output.with_suffix(".png").name))
    publish(output.parent, files, *traces, reading.geometry)
