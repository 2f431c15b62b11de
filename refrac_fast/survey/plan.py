"""survey.toml: the lines, their files and their options."""

import glob
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from refrac_fast.core.errors import InputError, naming
from refrac_fast.ensembles.seeds import MAX_SEEDS
from refrac_fast.io.files import distinct_names, safe_name
from refrac_fast.io.models.surface import read_surface
from refrac_fast.io.reading import OPTIONS, Reading
from refrac_fast.io.results.folder import KEPT, is_listed
from refrac_fast.io.settings import Settings
from refrac_fast.io.waveforms.geometry_file import read_geometry
from refrac_fast.line.inversion import Wanted
from refrac_fast.pipeline.shot import check_choices
from refrac_fast.survey.inputs import Shot, collect_shots
from refrac_fast.tomography.hung.surface import Surface

_OPTIONS = (
    *(option.key for option in OPTIONS),
    "method",
    "prior",
    "pmp",
    "surface",
    "ambiguity",
    "ambiguity_seeds",
    "line",
    "seeds",
    "refractor_km_s",
)
_AMBIGUITY_SEEDS = 200
# The survey's own files, beside the lines' folders.
_RESERVED = ("summary.csv", "report.html")


@dataclass(frozen=True)
class SurveyLine:
    """`options` are process_shot's. `ambiguity_seeds` is 0 for no ambiguity study.

    `surface` is the ground or sea floor that was read from `surface_file`, if the line names one.
    `model_options` are those of its two-dimensional model; None if that is turned off.
    """

    name: str
    folder: str
    files: list[Path]
    reading: Reading
    options: dict[str, str]
    ambiguity_seeds: int
    warnings: tuple[str, ...] = ()
    surface_file: Path | None = None
    surface: Surface | None = None
    model_options: dict[str, Any] | None = None

    def shots(self) -> tuple[list[Shot], dict[str, str]]:
        """The shots that can be read, and why each other file cannot."""
        try:
            return collect_shots(self.files, self.reading), {}
        except InputError:
            pass
        usable, broken = [], {}
        for path, name in zip(self.files, distinct_names(self.files), strict=True):
            try:
                collect_shots([path], self.reading)
                usable.append(path)
            except InputError as error:
                broken[name] = str(error)
        return collect_shots(usable, self.reading), broken


def read_plan(path: Path, output: Path, reading: Reading) -> list[SurveyLine]:
    """The options given in `reading`, from the command line, take the place of the file's defaults."""
    overrides = {
        key: str(value.absolute()) if isinstance(value, Path) else value for key, value in reading.given.items()
    }
    survey = Settings.read(path, ("defaults", "line"))
    defaults = survey.values.get("defaults", {})
    if not isinstance(defaults, dict):
        raise survey.wrong("defaults", "a table headed [defaults]")
    defaults = Settings(f"{path}, [defaults]", defaults).only(_OPTIONS).values | overrides
    _options(Settings(f"{path}, [defaults]", defaults), path)
    tables = survey.tables("line", ("name", "files", *_OPTIONS))
    if not tables:
        raise InputError(f"{path}: there are no lines; add a [[line]] table with name and files")
    lines = [_line(Settings(table.place, defaults | table.values, survey.warnings), path, output) for table in tables]
    folders = [*_RESERVED]
    for line in lines:
        if line.folder.lower() in folders:
            raise InputError(f"{path}: the name '{line.name}' is taken, letter case aside; give each line its own")
        folders.append(line.folder.lower())
    return lines


def _line(settings: Settings, plan: Path, output: Path) -> SurveyLine:
    name = settings.text("name")
    if not name:
        raise settings.wrong("name", "the line a name")
    reading, options, seeds = _options(settings, plan)
    surface_file = settings.value("surface", Path, plan.parent)
    with naming(settings.place):
        surface = surface_file and read_surface(surface_file)
    files = _files(settings, plan.parent, [plan, *filter(None, [reading.geometry, surface_file])], output)
    warnings = tuple(f"{plan}: {warning}" for warning in settings.warnings)
    return SurveyLine(
        name, safe_name(name), files, reading, options, seeds, warnings, surface_file, surface, _model_options(settings)
    )


def _model_options(settings: Settings) -> dict[str, Any] | None:
    wanted, seeds = settings.values.get("line", True), settings.number("seeds", 0)
    if not isinstance(wanted, bool):
        raise settings.wrong("line", "true or false")
    options: dict[str, Any] = {
        "seeds": Wanted.seeds if seeds is None else int(seeds),
        "refractor_km_s": settings.number("refractor_km_s", 0),
    }
    with naming(settings.place):
        Wanted(**options)
    return options if wanted else None


def _options(settings: Settings, plan: Path) -> tuple[Reading, dict[str, str], int]:
    """How the files are read, process_shot's options, and the seeds of the ambiguity study."""
    ambiguity = settings.values.get("ambiguity", False)
    if not isinstance(ambiguity, bool):
        raise settings.wrong("ambiguity", "true or false")
    options = {
        key: settings.choice(key) or usual for key, usual in (("method", "joint"), ("prior", "auto"), ("pmp", "search"))
    }
    values = {option.key: settings.value(option.key, option.kind, plan.parent) for option in OPTIONS}
    with naming(settings.place):
        check_choices(**options)
        reading = Reading.of(values)
        if reading.geometry:
            read_geometry(reading.geometry)
    seeds = int(settings.number("ambiguity_seeds", 3) or _AMBIGUITY_SEEDS)
    if seeds > MAX_SEEDS:
        raise settings.wrong("ambiguity_seeds", f"3 to {MAX_SEEDS}")
    return reading, options, seeds * ambiguity


def _files(settings: Settings, base: Path, others: list[Path], output: Path) -> list[Path]:
    patterns = settings.values.get("files")
    patterns = [patterns] if isinstance(patterns, str) else patterns
    if not patterns or not isinstance(patterns, list) or not all(isinstance(pattern, str) for pattern in patterns):
        raise settings.wrong("files", 'a list of patterns, like ["line1/*.sgy"]')
    # A wide pattern must not take in the plan, the geometry, or the results of the last run.
    skipped, results = {path.resolve() for path in others}, output.resolve() / safe_name(settings.values["name"])
    files = []
    for pattern in patterns:
        found = [base / name for name in sorted(glob.glob(pattern, root_dir=base, recursive=True))]  # noqa: PTH207
        found = [path for path in found if path.resolve() not in skipped and not _is_result(path, results)]
        if not found:
            raise InputError(f"{settings.place}: nothing matches '{pattern}' in {base.absolute()}; correct it")
        files += found
    return list(dict.fromkeys(files))


def _is_result(path: Path, line_folder: Path) -> bool:
    path = path.resolve()
    own = [line_folder / name for name in ("picks.csv", "picks_used.csv", "result.json", "layers.csv")]
    stores = line_folder / "shots", line_folder / KEPT, line_folder.parent / KEPT
    if path.parent == line_folder and is_listed(line_folder, path.name):
        return True
    return any(map(path.is_relative_to, stores)) or path in (
        *own,
        *(line_folder.parent / name for name in _RESERVED),
    )
