"""The options that commands share, under the same names."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from refrac_fast.core.errors import InputError
from refrac_fast.io.rayinvr import parse_phases
from refrac_fast.survey.inputs import Reading

Pair = tuple[float, float] | None
Folder = Annotated[Path, Option("--output", "-o", metavar="DIR", help="The folder to write to.")]
Jobs = Annotated[int | None, Option(min=-1, metavar="N", help="Workers; -1 for one a core. [default: as many as help]")]
Seed = Annotated[int, Option(min=0, metavar="N", help="Seed of the random numbers.")]
Seeds = Annotated[int, Option(min=1, metavar="N", help="How many independent runs make the ensemble.")]
NoPlots = Annotated[bool, Option("--no-plots", help="Draw no figures.")]
# Scripts may pass every command the shared options, also where they change nothing.
UnusedNumber = Annotated[int, Option(hidden=True)]
Metres = Annotated[bool, Option("--metres", help="Write a table's lengths in m, not km.")]
Geometry = Annotated[Path | None, Option(metavar="FILE", help="A table of positions that overrides the headers.")]
ReducedBy = Annotated[float | None, Option(metavar="KM_S", help="The times were stored reduced by this velocity.")]
TimeShift = Annotated[float, Option(metavar="S", help="Add this to every time.")]
ShotTime = Annotated[str | None, Option(metavar="ISO", help="The shot's clock time, for miniSEED and SAC.")]
Dialect = Annotated[str, Option(metavar="NAME", help="SEG-Y dialect: standard, passcal or usgs.")]
Header = Annotated[
    list[str] | None, Option(metavar="FIELD=BYTE[:TYPE]", help="A SEG-Y field's place, like offset=181:i4.")
]
Phases = Annotated[str | None, Option(metavar="CODES", help="Names of rayinvr's phase codes, like 1=Pg,3=PmP,5=Pn.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on a Dask cluster, like tcp://HOST:8786.")]


def reading(
    geometry: Path | None = None,
    reduced_by: float | None = None,
    time_shift: float = 0.0,
    shot_time: str | None = None,
    dialect: str = "standard",
    header: list[str] | None = None,
    phases: str | None = None,
) -> Reading:
    fields = {name.strip(): place.strip() for name, _, place in (entry.partition("=") for entry in header or [])}
    return Reading(geometry, reduced_by, time_shift, shot_time, dialect, fields, parse_phases(phases))


def merged(config: Path | None, settings: dict[str, Any], **given: Any) -> dict[str, Any]:
    """A configuration file's settings, with those given on the command line over them."""
    if given.get("layers") is not None and "layers" in settings:
        raise InputError(f"{config} already gives the layers; leave out --layers")
    return settings | {name: value for name, value in given.items() if value is not None}
