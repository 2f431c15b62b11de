"""A command's folder, opened again in Python."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.errors import InputError
from refrac_fast.core.model import LayeredModel
from refrac_fast.core.picks import Picks
from refrac_fast.core.views import Gridded, Plottable, Tabular, summary
from refrac_fast.ensembles.workers import backend
from refrac_fast.io.files import PathLike
from refrac_fast.io.models.layered import read_model
from refrac_fast.io.picks.formats import read_picks
from refrac_fast.io.reading import Reading
from refrac_fast.io.results.grids import Variables
from refrac_fast.io.results.stored import read_netcdf, read_numbers, read_result_json, revived, revived_as
from refrac_fast.moho.results import STATUSES, ReversedPair, SideResult

# The tables of numbers that a folder may hold. The first that it has is the one that `to_dataframe` gives.
_TABLES = ("refractor", "moho", "solutions", "model")
# What each command may write. A file of another name in its folder is somebody else's.
_OF_A_LINE = ("picks.csv", "picks_used.csv", "moho.csv", "refractor.csv", "model.csv", "model.nc")
_FILES: dict[str, tuple[str, ...]] = dict.fromkeys(("run", "line", "survey"), _OF_A_LINE) | {
    "tomo": ("model.csv", "model.nc")
}
_FILES |= dict.fromkeys(("invert", "love"), ("solutions.csv", "best_model.csv"))


class Result(Plottable, Tabular, Gridded, Mapping[str, Any]):
    """What a command wrote, as `read_result` gives it.

    `result["key"]` is a key of result.json as it is stored, and `result.key` the same with its estimates as Estimates.

    Attributes
    ----------
    folder : Path
    shots, reversed_pairs : tuple of SideResult, tuple of ReversedPair
        Of `run`, or of a survey; otherwise empty.
    picks : Picks or None
        Those that the result was fitted to, where the folder has them.
    best : LayeredModel or None
        Of `invert` and `love`.
    tables : dict
        The columns of moho.csv, refractor.csv, solutions.csv and model.csv, under those names less ".csv".
    lines : dict of Result
        Of a whole survey, by name.
    warnings : tuple of str
        Of the whole result. Each shot has its own.
    """

    def __init__(self, folder: Path, _content: dict[str, Any], _lines: Mapping[str, "Result"]) -> None:
        self.folder, self._content, self.lines = folder, _content, dict(_lines)
        self.shots = tuple(revived_as(SideResult, entry) for entry in _content.get("shots", ()))
        self.reversed_pairs = tuple(revived_as(ReversedPair, entry) for entry in _content.get("reversed_pairs", ()))
        self.warnings = tuple(_content.get("warnings", ()))
        self.picks: Picks | None = None
        self.best: LayeredModel | None = None
        self.tables: dict[str, dict[str, FloatArray]] = {}
        self._grid: Variables = {}

    def __getitem__(self, key: str) -> Any:
        return self._content[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._content)

    def __len__(self) -> int:
        return len(self._content)

    def __getattr__(self, key: str) -> Any:
        if key.startswith("_") or key not in self._content:
            raise AttributeError(f"this result has no '{key}'; dir(result) lists what it has")
        return revived(self._content[key])

    def _solutions(self) -> tuple[FloatArray, FloatArray]:
        """The velocities and the thicknesses of solutions.csv, one row a solution."""
        table = self.tables["solutions"]
        velocities, thicknesses = (
            np.reshape(
                [values for name, values in table.items() if re.fullmatch(pattern, name)],
                (-1, len(table["seed_number"])),
            ).T
            for pattern in (r"vs?\d+_km_s", r"h\d+_km")
        )
        return velocities, thicknesses

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._content})

    def __repr__(self) -> str:
        statuses = [side.status for side in self.shots]
        counts = [
            f"{statuses.count(name)} {name}" for name in dict.fromkeys([*STATUSES, *statuses]) if name in statuses
        ]
        return summary(
            self,
            f"refrac {self['command']} in {str(self.folder)!r}",
            f"{len(self.lines)} line{'s' * (len(self.lines) > 1)}" if self.lines else "",
            f"sides {', '.join(counts)}" if counts else "",
            f"{self['accepted']} models" if self.get("accepted") else "",
            f"RMS {self['rms_s']:.3g} s" if self.get("rms_s") else "",
        )


def read_result(folder: PathLike) -> Result:
    """What `run`, `line`, `invert`, `tomo`, `love` or `survey` wrote, of this release or an earlier one.

    Parameters
    ----------
    folder : str or Path
        The command's output, its result.json, or the folder of one line of a survey.

    Returns
    -------
    Result
        In km, s and km/s.

    Examples
    --------
    >>> result = rf.read_result(".")
    >>> result.command, round(result.shots[0].moho_depth_km.value)
    ('run', 38)
    """
    folder = Path(folder)
    folder = folder.parent if folder.name == "result.json" else folder
    if (folder / "result.json").exists():
        return _read_folder(folder)
    lines = [_read_folder(path.parent) for path in sorted(folder.glob("*/result.json")) if _is_survey(folder)]
    lines = [line for line in lines if "line" in line.get("options", {})]
    if not lines:
        raise InputError(f"{folder}: there is no result here; give the folder that a command wrote with -o")
    content = {key: lines[0][key] for key in ("format_version", "version", "seed")} | {"command": "survey"}
    content |= {key: [entry for line in lines for entry in line.get(key, ())] for key in ("shots", "reversed_pairs")}
    return Result(folder, content, {line["options"]["line"]: line for line in lines})


def run_survey(
    plan: PathLike,
    output: PathLike,
    *,
    seed: int = 0,
    jobs: int | None = None,
    plots: bool = True,
    threads: bool = False,
    scheduler: str | None = None,
) -> Result:
    """Many lines and shots to one folder, as `refrac survey` does it. A rerun does only what is missing or changed.

    Parameters
    ----------
    plan : str or Path
        The TOML file of the lines, their files and their options.
    output : str or Path
        The folder to write to.
    seed : int
        Of the random numbers.
    jobs : int, optional
        Workers; -1 for one a core. By default, as many as help.
    plots : bool
        Whether report.html gets a picture of each section.
    threads : bool
        Threads instead of processes: less memory, less speed.
    scheduler : str, optional
        The address of a Dask cluster to run on.

    Returns
    -------
    Result
        With a Result for each of its `lines`. A shot that fails stops nothing, and has the status "failed".

    Examples
    --------
    >>> list(rf.run_survey("survey.toml", "out", plots=False).lines)
    ['Porangatu', 'Synthetic']
    """
    from refrac_fast.survey import campaign
    from refrac_fast.survey.plan import read_plan
    from refrac_fast.survey.store import locked

    output = Path(output)
    lines = read_plan(Path(plan), output, Reading())
    with backend(scheduler, threads), locked(output):
        tally = campaign.run_survey(lines, output, seed, -1 if scheduler else jobs, plots)
        result = read_result(output)
    result.warnings += tally.notes
    return result


def _is_survey(folder: Path) -> bool:
    return (folder / "summary.csv").is_file()


def _read_folder(folder: Path) -> Result:
    content = read_result_json(folder / "result.json")
    try:
        result = Result(folder, content, {})
    except (TypeError, AttributeError):
        raise InputError(f"{folder / 'result.json'}: it has been changed or damaged; run the command again") from None
    own = {name for name in _FILES.get(content["command"], ()) if (folder / name).is_file()}
    # Where picks.csv has been edited, the picks of the result are in the other file.
    if name := next((name for name in ("picks_used.csv", "picks.csv") if name in own), None):
        result.picks = read_picks(folder / name)
    if "best_model.csv" in own:
        result.best = read_model(folder / "best_model.csv")
    if "model.nc" in own:
        result._grid = read_netcdf(folder / "model.nc")
    result.tables = {name: read_numbers(folder / f"{name}.csv") for name in _TABLES if f"{name}.csv" in own}
    return result
