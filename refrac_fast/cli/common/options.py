"""The options that commands share, under the same names."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import BadParameter, Option

from refrac_fast.core.errors import InputError
from refrac_fast.core.units import LENGTH, TIME, VELOCITY, Sizes, parse_quantity, split_unit
from refrac_fast.io.reading import OPTIONS, Reading, ReadingOption

MAX_JOBS = 1024
Pair = tuple[float, float] | None
Folder = Annotated[Path, Option("--output", "-o", metavar="DIR", help="The folder to write to.")]
Jobs = Annotated[
    int | None, Option(min=-1, max=MAX_JOBS, metavar="N", help="Workers; -1 for one a core. [default: as many as help]")
]
Seed = Annotated[int, Option(min=0, metavar="N", help="Seed of the random numbers.")]
Seeds = Annotated[int, Option(min=1, metavar="N", help="How many independent runs make the ensemble.")]
NoPlots = Annotated[bool, Option("--no-plots", help="Draw no figures.")]
Surface = Annotated[
    Path | None, Option(metavar="FILE", help="The ground or sea floor: x_km and z_km. [default: as recorded]")
]
Wave = Annotated[str, Option(metavar="P|S", help="S uses the picks named S, Sg, Sn, S1, ...")]
# Scripts may pass every command the shared options, also where they change nothing.
UnusedNumber = Annotated[int, Option(hidden=True)]
Metres = Annotated[bool, Option("--metres", help="Write a table's lengths in m, not km.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on a Dask cluster, like tcp://HOST:8786.")]


def length(metavar: str, help: str, *flags: str) -> Any:
    """An option of one or more lengths, in km unless they name a unit: Annotated[Pair, length("DX DZ", "...")]."""
    return _quantity(LENGTH, metavar, help, *flags)


def time(metavar: str, help: str, *flags: str) -> Any:
    """As length, for times in s."""
    return _quantity(TIME, metavar, help, *flags)


def velocity(metavar: str, help: str, *flags: str) -> Any:
    """As length, for velocities in km/s."""
    return _quantity(VELOCITY, metavar, help, *flags)


def _quantity(sizes: Sizes, metavar: str, help: str, *flags: str) -> Any:
    def parse(text: object) -> float:
        try:
            return parse_quantity(str(text), sizes)
        except InputError as error:
            raise BadParameter(str(error)) from None

    usual = next(iter(sizes))
    example = {"km": "50m", "s": "5ms", "km_s": "800m/s"}[usual]
    sentence, bracket, default = help.partition(" [")
    help = f"{sentence} In {usual.replace('_', '/')}, or like {example}.{bracket}{default}"
    return Option(*flags, parser=parse, metavar=metavar, help=help)


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """The command with its `reading` argument, if it has one, spelt out as a flag for each reading option."""
    signature = inspect.signature(command)
    if "reading" not in signature.parameters:
        return command

    @wraps(command)
    def with_flags(**arguments: Any) -> None:
        values = {option.key: _reading_value(option, arguments.pop(option.key)) for option in OPTIONS}
        command(**arguments, reading=Reading.of(values))

    own = [parameter for name, parameter in signature.parameters.items() if name != "reading"]
    with_flags.__signature__ = signature.replace(parameters=[*own, *map(_reading_flag, OPTIONS)])  # type: ignore[attr-defined]
    with_flags.__annotations__ = {}
    return with_flags


def _reading_flag(option: ReadingOption) -> inspect.Parameter:
    kind: Any = list[str] if option.kind is dict else option.kind
    if parts := split_unit(option.key):
        flag = _quantity(parts[2], option.metavar, option.help, option.flag)
    else:
        flag = Option(option.flag, metavar=option.metavar, help=option.help)
    annotation = Annotated[kind | None, flag]
    return inspect.Parameter(option.key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _reading_value(option: ReadingOption, value: Any) -> Any:
    """A table of a survey file is, on the command line, a flag repeated with NAME=VALUE."""
    if option.kind is not dict:
        return value
    return {name.strip(): text.strip() for name, _, text in (entry.partition("=") for entry in value or [])} or None


def merged(config: Path | None, settings: dict[str, Any], **given: Any) -> dict[str, Any]:
    """A configuration file's settings, with those given on the command line over them."""
    if given.get("layers") is not None and "layers" in settings:
        raise InputError(f"{config} already gives the layers; leave out --layers")
    return settings | {name: value for name, value in given.items() if value is not None}
