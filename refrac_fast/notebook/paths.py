"""Public functions take a path wherever they want data. The methods under them never open a file."""

import inspect
import os
from collections.abc import Callable, Iterable, Sequence
from functools import wraps
from pathlib import Path
from types import UnionType
from typing import Any, Concatenate, ParamSpec, TypeVar, Union, get_args, get_origin, get_type_hints

from refrac_fast.core.curve import DispersionCurve
from refrac_fast.core.errors import InputError
from refrac_fast.core.gather import Gather
from refrac_fast.core.model import LayeredModel
from refrac_fast.core.picks import Picks
from refrac_fast.core.record import Record
from refrac_fast.io.curves import read_curve
from refrac_fast.io.files import PathLike
from refrac_fast.io.models.layered import read_model
from refrac_fast.io.models.sections import read_section
from refrac_fast.io.models.surface import read_surface
from refrac_fast.io.picks.formats import read_picks
from refrac_fast.io.reading import Reading
from refrac_fast.io.tables.text import is_table
from refrac_fast.io.waveforms.earthquake_records import read_records
from refrac_fast.io.waveforms.gathers import Section
from refrac_fast.line.crust import Crust
from refrac_fast.tomography.hung.surface import Surface

First = TypeVar("First")
Others = ParamSpec("Others")
Returned = TypeVar("Returned")


def taking_paths(
    function: Callable[Concatenate[First, Others], Returned],
) -> Callable[Concatenate[First | PathLike | Sequence[PathLike], Others], Returned]:
    """The function, with a path read for each argument whose annotation names a type of `_READERS`.

    It must be published in refrac_fast under its own name, where pickle will look for it.
    """
    hints, names = get_type_hints(function), list(inspect.signature(function).parameters)
    wanted = {name: kinds for name in names if (kinds := _readable(hints.get(name)))}

    def value(name: str, given: Any) -> Any:
        return _as_data(given, wanted[name], f"{function.__name__}: {name}") if name in wanted else given

    @wraps(function)
    def public(*arguments: Any, **named: Any) -> Any:
        ordered = [*map(value, names, arguments), *arguments[len(names) :]]
        return function(*ordered, **{name: value(name, given) for name, given in named.items()})

    public.__module__ = "refrac_fast"
    return public


def _readable(annotation: Any) -> set[type]:
    """The types that it allows and a file can give. Section stands for any collection of gathers."""
    if get_origin(annotation) in (Union, UnionType):
        return set().union(*map(_readable, get_args(annotation)))
    if get_origin(annotation) in (Sequence, Iterable, list) and get_args(annotation) == (Gather,):
        return {Section}
    return {kind for kind in _READERS if kind is annotation}


def _as_data(given: Any, kinds: set[type], place: str) -> Any:
    if isinstance(given, str | os.PathLike):
        path = Path(given)
        if len(kinds) > 1 and Picks in kinds:
            kinds = kinds & {Picks} if not path.is_dir() and is_table(path) else kinds - {Picks}
        return _READERS[min(kinds, key=list(_READERS).index)](path)
    if not isinstance(given, Section | list | tuple):
        _check_type(given, kinds, place)
        return given
    if Section in kinds:
        paths = [] if isinstance(given, Section) else [item for item in given if isinstance(item, str | os.PathLike)]
        return _section(*map(Path, paths)) if 0 < len(paths) == len(given) else given
    if Gather in kinds:
        return _as_data(_only(given, "gathers", place, "pass each in turn"), kinds, place)
    return given


def _check_type(given: Any, kinds: set[type], place: str) -> None:
    """Where only a gather or picks will do. Surfaces, models and collections have looser forms."""
    if given is None or not kinds <= {Gather, Picks} or isinstance(given, tuple(kinds)):
        return
    wanted = " or ".join(sorted(kind.__name__ for kind in kinds))
    hint = "; pass its .picks" if Picks in kinds and hasattr(given, "picks") else ""
    if Gather in kinds and type(given).__name__ == "Stream":
        hint = "; convert it with Gather.from_obspy"
    raise TypeError(f"{place} must be a path or of the type {wanted}, not {type(given).__name__}{hint}")


def _only(items: Sequence[Any], noun: str, place: object, remedy: str) -> Any:
    if len(items) != 1:
        raise InputError(f"{place}: there are {len(items)} {noun} where one is wanted; {remedy}")
    return items[0]


def _section(*paths: Path) -> Section:
    return Section(Reading().usable_sections(paths))


_READERS: dict[type, Callable[[Path], Any]] = {
    Section: _section,
    Gather: lambda path: _only(_section(path), "gathers", path, "pass each of read_gathers(path) in turn"),
    Picks: read_picks,
    Crust: read_section,
    LayeredModel: read_model,
    DispersionCurve: read_curve,
    Surface: read_surface,
    Record: lambda path: _only(read_records(path), "stations", path, "pass one of read_records(path)"),
}
