"""How inputs are to be read: the options that every command and a survey file share, declared once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from refrac_fast.core.errors import InputError
from refrac_fast.core.picks import Picks
from refrac_fast.io.picks.formats import read_picks
from refrac_fast.io.picks.rayinvr import parse_phases, require_named
from refrac_fast.io.waveforms.gathers import StoredShot, check_time_corrections, read_gathers
from refrac_fast.io.waveforms.segy.fields import choose_fields


@dataclass(frozen=True)
class ReadingOption:
    """`key` names the option in a survey file and in Reading; `kind` is Path, float, str or dict."""

    key: str
    flag: str
    kind: type
    metavar: str
    help: str


OPTIONS = (
    ReadingOption("geometry", "--geometry", Path, "FILE", "A table of positions that overrides the headers."),
    ReadingOption("reduced_by_km_s", "--reduced-by", float, "KM_S", "The times were stored reduced by this velocity."),
    ReadingOption("time_shift_s", "--time-shift", float, "S", "Add this to every time."),
    ReadingOption("shot_time", "--shot-time", str, "ISO", "The shot's clock time, for miniSEED and SAC."),
    ReadingOption("dialect", "--dialect", str, "NAME", "SEG-Y dialect: standard (the default), passcal or usgs."),
    ReadingOption("header_fields", "--header", dict, "FIELD=BYTE[:TYPE]", "A SEG-Y field's place, like offset=181:i4."),
    ReadingOption("phases", "--phases", str, "CODES", "Names of rayinvr's phase codes, like 1=Pg,3=PmP,5=Pn."),
)
# The options that act on a file of picks. The others are about waveform files' headers.
FOR_PICKS = ("phases", "reduced_by_km_s", "time_shift_s")
# A time shift may be this many times the latest pick; more is a slip of the unit.
_LARGEST_SHIFT = 20


@dataclass(frozen=True)
class Reading:
    """A field for each of OPTIONS. `given` holds those that the user set, as they were typed."""

    geometry: Path | None = None
    reduced_by_km_s: float | None = None
    time_shift_s: float = 0.0
    shot_time: str | None = None
    dialect: str = "standard"
    header_fields: Mapping[str, str] = field(default_factory=dict)
    phases: Mapping[int, str] | None = None
    given: Mapping[str, Any] = field(default_factory=dict)

    @staticmethod
    def of(values: Mapping[str, Any]) -> "Reading":
        """From the values of OPTIONS by key, None where one is not set."""
        given = {key: value for key, value in values.items() if value is not None}
        parsed: dict[str, Any] = given | {"phases": parse_phases(given.get("phases"))}
        parsed["dialect"] = given.get("dialect", "standard").strip().lower()
        return Reading(**parsed, given=given)

    def __post_init__(self) -> None:
        check_time_corrections(self.reduced_by_km_s, self.time_shift_s)
        choose_fields(self.dialect, self.header_fields)

    def recorded(self, keys: Sequence[str] | None = None) -> dict[str, Any]:
        """The options, or some of them, for result.json."""
        return {key: getattr(self, key) for key in keys or [option.key for option in OPTIONS]}

    def unused(self, used: Sequence[str]) -> list[str]:
        """A warning for each option that was given and is not among those `used`."""
        flags = [option.flag for option in OPTIONS if option.key in self.given and option.key not in used]
        return [f"{flag} does not apply to this kind of file, and is not used" for flag in flags]

    def sections(self, paths: Sequence[Path]) -> list[StoredShot]:
        options = {key: value for key, value in self.recorded().items() if key != "phases"}
        return read_gathers(paths, **options)._shots

    def usable_sections(self, paths: Sequence[Path]) -> list[StoredShot]:
        shots = self.sections(paths)
        for shot in shots:
            if shot.problem:
                raise InputError(f"{shot.path}: {shot.problem}")
        return shots

    def picks(self, path: Path) -> Picks:
        """The picks as the file has them; their phases must have names."""
        picks = read_picks(path, phases=self.phases)
        require_named(path, picks)
        return picks

    def picks_alone(self, path: Path, *, named: bool = True) -> Picks:
        """The picks of a command that reads no waveforms, with their times corrected.

        With `named` False, rayinvr's phase codes may stay without names.
        """
        picks = self.with_times_corrected(self.picks(path) if named else read_picks(path, phases=self.phases))
        return picks.replace(warnings=(*picks.warnings, *self.unused(FOR_PICKS)))

    def with_times_corrected(self, picks: Picks) -> Picks:
        if self.reduced_by_km_s is None and not self.time_shift_s:
            return picks
        latest_s = np.abs(picks.time_s[picks.ok]).max(initial=0)
        if 0 < _LARGEST_SHIFT * latest_s < abs(self.time_shift_s):
            raise InputError(
                f"a time shift of {self.time_shift_s:g} s is absurd for times of up to {latest_s:.3g} s; "
                f"if that is ms, give {self.time_shift_s / 1000:g}"
            )
        unreduced_s = np.abs(picks.offset_km) / (self.reduced_by_km_s or np.inf)
        return picks.replace(time_s=picks.time_s + unreduced_s + self.time_shift_s)
