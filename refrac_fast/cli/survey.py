"""refrac survey."""

from collections import Counter
from concurrent.futures import BrokenExecutor, CancelledError
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from refrac_fast.cli import options as opt
from refrac_fast.cli.console import SOME_FAILED, complain, say, table, with_progress
from refrac_fast.crust.results import STATUSES
from refrac_fast.survey.campaign import run_survey
from refrac_fast.survey.parallel import backend
from refrac_fast.survey.plan import read_plan
from refrac_fast.survey.store import locked

INTERRUPTED = 130
_MOST_LISTED = 20


def survey(
    plan: Annotated[Path, Argument(metavar="SURVEY.TOML", help="The lines, their files and their options.")],
    output: opt.Folder,
    scheduler: opt.Scheduler = None,
    threads: Annotated[
        bool, Option("--threads", help="Threads instead of processes: less memory, less speed.")
    ] = False,
    geometry: opt.Geometry = None,
    reduced_by: opt.ReducedBy = None,
    time_shift: Annotated[float | None, Option(metavar="S", help="Add this to every time.")] = None,
    phases: opt.Phases = None,
    jobs: opt.Jobs = None,
    seed: opt.Seed = 0,
    no_plots: opt.NoPlots = False,
) -> None:
    """Many lines and shots, to one report. A rerun does only what is missing or changed."""
    given = {
        "geometry": geometry and str(geometry.absolute()),
        "reduced_by_km_s": reduced_by,
        "time_shift_s": time_shift,
        "phases": phases,
    }
    lines = read_plan(plan, output, {name: value for name, value in given.items() if value is not None})
    resume = f"Finished shots are kept in {output}; run the same command again to resume."
    try:
        with backend(scheduler, threads), locked(output):
            tally = run_survey(lines, output, seed, -1 if scheduler else jobs, not no_plots, with_progress)
    except KeyboardInterrupt:
        complain(f"Stopped. {resume}")
        raise Exit(INTERRUPTED) from None
    except Exception as error:
        # Dask has no common base for a lost worker or scheduler.
        if not (isinstance(error, BrokenExecutor | CancelledError) or type(error).__module__.startswith("distributed")):
            raise
        complain(f"error: the workers were lost, perhaps for lack of memory; try fewer --jobs. {resume}")
        raise Exit(SOME_FAILED) from None
    counts = Counter((row["line"], row["status"]) for row in tally.rows)
    table(["line", *STATUSES], [[line.name, *(counts[line.name, status] for status in STATUSES)] for line in lines])
    say(f"{tally.computed} shots processed and {tally.kept} kept from before. Open {output / 'report.html'}")
    failures = {
        (row["line"], row["file"], row["shot"]): row["warnings"] for row in tally.rows if row["status"] == "failed"
    }
    for (line, file, shot), reason in list(failures.items())[:_MOST_LISTED]:
        complain(f"failed: {line}, {file}{f', shot {shot}' if shot else ''}: {reason}")
    if failures:
        raise Exit(SOME_FAILED)
