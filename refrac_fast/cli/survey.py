"""refrac survey."""

from collections import Counter
from concurrent.futures import BrokenExecutor, CancelledError
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from refrac_fast.cli.common import options as opt
from refrac_fast.cli.common.console import SOME_FAILED, complain, counted, say, table
from refrac_fast.cli.common.outputs import tell
from refrac_fast.ensembles.workers import backend
from refrac_fast.io.reading import Reading
from refrac_fast.moho.results import STATUSES
from refrac_fast.survey.campaign import run_survey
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
    jobs: opt.Jobs = None,
    seed: opt.Seed = 0,
    no_plots: opt.NoPlots = False,
    *,
    reading: Reading,
) -> None:
    """Many lines and shots, to one report. A rerun does only what is missing or changed."""
    lines = read_plan(plan, output, reading)
    resume = f"Finished shots are kept in {output}; run the same command again to resume."
    try:
        with backend(scheduler, threads), locked(output):
            tally = run_survey(lines, output, seed, -1 if scheduler else jobs, not no_plots)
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
    table(
        ["line", *STATUSES, "2-D model"],
        [
            [line.name, *(counts[line.name, status] for status in STATUSES), _verdict(tally.models.get(line.name))]
            for line in lines
        ],
    )
    for crossing in tally.crossings:
        verdict = {True: "agree", False: "DISAGREE", None: "cannot be compared"}[crossing.agree]
        say(f"Where {' and '.join(crossing.lines)} cross, they {verdict} on the {crossing.boundary}.")
    say(f"{tally.computed} shots processed and {tally.kept} kept from before. Open {output / 'report.html'}")
    tell(tally.notes)
    failures = {
        (row["line"], row["file"], row["shot"]): row["warnings"] for row in tally.rows if row["status"] == "failed"
    }
    for (line, file, shot), reason in list(failures.items())[:_MOST_LISTED]:
        complain(f"failed: {line}, {file}{f', shot {shot}' if shot else ''}: {reason}")
    if failures:
        raise Exit(SOME_FAILED)


def _verdict(crust: dict[str, Any] | None) -> str:
    if crust is None:
        return "-"
    found = "Moho" if crust["has_moho"] else "refractor" if crust["refractor_km_s"] else "velocities"
    return f"{found}, {counted(len(crust['warnings']), 'warning')}"
