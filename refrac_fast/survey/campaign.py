"""A whole survey: every shot of every line, the reversed pairs, each line's model, and the files that sum them up."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.ensembles.progress import tracked
from refrac_fast.ensembles.workers import count_jobs, in_parallel
from refrac_fast.io.picks.table import read_map_points
from refrac_fast.io.reading import Reading
from refrac_fast.io.results.folder import write_results
from refrac_fast.io.results.result_json import plain, result_chunks
from refrac_fast.io.results.summary import layers_bytes, summary_bytes, summary_row
from refrac_fast.pipeline.pairs import pair_up
from refrac_fast.survey.crossings import Crossing, crossings
from refrac_fast.survey.inputs import Shot, on_surface, tables_and_sections
from refrac_fast.survey.line_records import RECORD, update_line_model
from refrac_fast.survey.plan import SurveyLine
from refrac_fast.survey.records import Saved, digest, pair_record, record_picks, shot_record
from refrac_fast.survey.store import LineStore
from refrac_fast.survey.tasks import failed_side

logger = logging.getLogger(__name__)
_LAYERS = ("layer_velocity_km_s", "layer_depth_km")


@dataclass
class LineRun:
    """Only names are held here; the records stay on disk, so memory does not grow with the survey."""

    line: SurveyLine
    store: LineStore
    shots: dict[str, Shot]
    broken: dict[str, str]
    notes: list[str]
    pair_names: list[str] = field(default_factory=list)

    @staticmethod
    def of(line: SurveyLine, output: Path) -> "LineRun":
        store = LineStore(output / line.folder)
        store.tidy()
        found, broken = line.shots()
        shots = {shot.name: shot for shot in on_surface(found, line.surface)}
        notes = list(line.warnings)
        for picks in store.edited_picks() or []:
            if (name := Shot(picks.file[0], picks.shot[0]).name) not in shots:
                notes.append(f"{line.name}, {name}: the edited picks match no shot of the line, and are not used")
                continue
            logger.info("%s, %s: using the edited picks", line.name, name)
            unapplied = _unapplied(line.reading, store.reading_of_picks())
            shots[name] = replace(shots[name], picks=picks.replace(warnings=(*picks.warnings, *unapplied)))
            notes += [f"{line.name}, {name}: {warning}" for warning in unapplied]
        return LineRun(line, store, shots, broken, notes)

    def records(self) -> Iterator[Saved]:
        return map(self.store.read, self.shots)

    def sides(self) -> Iterator[tuple[Saved, Saved | None]]:
        """Each side's result and figure. A file that could not be opened counts as one failed side."""
        for record in self.records():
            yield from zip(record["sides"], record["figures"], strict=True)
        for file, reason in self.broken.items():
            yield plain(failed_side(file, "", float("nan"), "", reason)), None

    def pairs(self) -> list[Saved]:
        return [pair for name in self.pair_names if (pair := self.store.read(name)["pair"])]

    def model(self) -> Saved:
        return self.store.read(RECORD)

    def section_png(self) -> bytes | None:
        return (self.store.folder / "section.png").read_bytes() if "section.png" in self.model()["files"] else None

    def map_points(self) -> FloatArray:
        """Rows of x along the line and of map coordinates, from the sections' headers or the tables' columns."""
        recorded = [shot.stored.map_points for shot in self.shots.values() if shot.stored]
        tables = [] if recorded else tables_and_sections(self.line.files)[0]
        return np.vstack([np.empty((0, 4)), *recorded, *map(read_map_points, tables)])


@dataclass(frozen=True)
class Tally:
    """`rows` are those of summary.csv, and `notes` what the user must be told besides.

    `models` has, for each line with a two-dimensional model, its entry in result.json.
    """

    computed: int
    kept: int
    rows: list[Saved]
    notes: tuple[str, ...] = ()
    models: dict[str, Saved] = field(default_factory=dict)
    crossings: Sequence[Crossing] = ()


def run_survey(lines: list[SurveyLine], output: Path, seed: int, jobs: int | None, plots: bool) -> Tally:
    """The caller holds the folder's lock. Only this process writes; workers just read and compute."""
    runs = [LineRun.of(line, output) for line in lines]
    queue = sorted(
        ((k, name) for k, run in enumerate(runs) for name in run.shots), key=lambda at: -runs[at[0]].shots[at[1]].size
    )
    workers = jobs if jobs == -1 else count_jobs(jobs, len(queue))

    def shot_task(run: LineRun, name: str) -> tuple[Any, ...]:
        return (
            run.shots[name],
            seed,
            run.line.options | {"surface": run.line.surface},
            run.line.ambiguity_seeds,
            plots,
            run.store.read(name).get("key", ""),
        )

    computed = 0
    done = in_parallel(shot_record, (((k, name), shot_task(runs[k], name)) for k, name in queue), workers)
    for (k, name), record in tracked(done, len(queue), "shots"):
        if record is not None:
            runs[k].store.write(name, record)
            computed += 1
    _fit_pairs(runs, seed, workers)
    notes = [note for run in runs for note in [*run.notes, *_write_picks(run)]]
    for run in runs:
        notes += update_line_model(run.line, run.store, run.shots, seed, jobs or -1, plots)
    rows = [summary_row(run.line.name, side) for run in runs for side, _ in run.sides()]
    models = {run.line.name: run.model() for run in runs}
    notes += [
        f"{name} has no two-dimensional model: {each['failure']}" for name, each in models.items() if "failure" in each
    ]
    boundaries = {name: model["boundary"] for name, model in models.items() if model.get("boundary")}
    crossed = crossings({run.line.name: run.map_points() for run in runs if run.line.name in boundaries}, boundaries)

    from refrac_fast.figures.survey import ReportLine, report_chunks

    figures = (figure for run in runs for _, figure in run.sides())
    shown = [ReportLine(run.line.name, run.pairs(), models[run.line.name], run.section_png()) for run in runs]
    layers = ({key: side.get(key) for key in _LAYERS} for run in runs for side, _ in run.sides())
    report = report_chunks([row | more for row, more in zip(rows, layers, strict=True)], figures, shown, plain(crossed))
    results: dict[str, Any] = {f"{run.line.folder}/result.json": _line_result(run, seed, crossed) for run in runs}
    results |= {
        f"{run.line.folder}/layers.csv": table
        for run in runs
        if (table := layers_bytes(side for side, _ in run.sides()))
    }
    notes += write_results(output, {**results, "summary.csv": summary_bytes(rows), "report.html": report}, "survey")
    notes += [
        f"{folder}: no line of the survey has this folder now, so its picks are in none of the results"
        for folder in sorted(
            {path.parents[1] for path in output.glob("*/shots/*.json")} - {run.store.folder for run in runs}
        )
    ]
    crusts = {name: model["crust"] for name, model in models.items() if model["crust"]}
    return Tally(computed, len(queue) - computed, rows, tuple(dict.fromkeys(notes)), crusts, crossed)


def _unapplied(reading: Reading, before: Saved | None) -> list[str]:
    """A warning if options that move the picks have changed since the file that the analyst edited was written."""
    now, earlier = plain(reading.recorded()), before or plain(Reading().recorded())
    changes = [f"{key} = {value}" for key, value in now.items() if earlier.get(key) != value]
    if not changes:
        return []
    then = ", ".join(f"{key} = {value}" for key, value in earlier.items() if now.get(key) != value)
    return [
        f"{', '.join(changes)} is applied to the traces and to the other shots, and not to these edited picks, "
        f"which date from {then if before else 'unknown options'}; correct them, or delete their rows to pick again"
    ]


def _fit_pairs(runs: list[LineRun], seed: int, workers: int) -> None:
    missing = []
    for k, run in enumerate(runs):
        ends = [
            (name, index, record["key"], span)
            for name, record in zip(run.shots, run.records(), strict=True)
            for index, span in enumerate(record["spans"])
            if span
        ]
        for i, j in pair_up([span for *_, span in ends]):
            name, key = f"pair_{digest(ends[i][:2], ends[j][:2])[:16]}", digest(ends[i], ends[j])
            run.pair_names.append(name)
            if run.store.read(name).get("key") != key:
                missing.append((k, name, key, ends[i][:2], ends[j][:2]))

    def tasks() -> Iterator[tuple[tuple[int, str], tuple[Any, ...]]]:
        for k, name, key, *both in missing:
            stored = [(runs[k].store.read(shot), index) for shot, index in both]
            yield (k, name), (*stored, seed, runs[k].line.options["prior"], key)

    if missing:
        for (k, name), record in tracked(in_parallel(pair_record, tasks(), workers), len(missing), "reversed pairs"):
            runs[k].store.write(name, record)


def _write_picks(run: LineRun) -> list[str]:
    depths = any(any(record["picks"][name]) for record in run.records() for name in ("source_z_km", "receiver_z_km"))
    return run.store.write_picks(map(record_picks, run.records()), depths, plain(run.line.reading.recorded()))


def _line_result(run: LineRun, seed: int, crossed: list[Crossing]) -> Iterator[bytes]:
    line = run.line
    options = {
        "line": line.name,
        **line.options,
        "surface": line.surface_file,
        **line.reading.recorded(),
        "ambiguity_seeds": line.ambiguity_seeds,
        **(line.model_options or {}),
    }
    content = {
        "shots": (side for side, _ in run.sides()),
        "reversed_pairs": run.pairs(),
        "crust": run.model()["crust"],
        "crossings": [each for each in crossed if line.name in each.lines],
    }
    yield from result_chunks("survey", options, seed, content)
