"""What the commands that go through shots share."""

from collections.abc import Callable
from typing import Any

from typer import Exit

from refrac_fast.cli.common.console import SOME_FAILED, complain
from refrac_fast.ensembles.progress import tracked
from refrac_fast.ensembles.workers import in_parallel
from refrac_fast.io.reading import FOR_PICKS, OPTIONS, Reading
from refrac_fast.survey.inputs import Shot
from refrac_fast.survey.tasks import Outcome


def for_each_shot(
    task: Callable[..., Outcome], shots: list[Shot], arguments: tuple[Any, ...], jobs: int
) -> list[Outcome]:
    """The outcomes in the shots' order; the largest shots are started first."""
    largest_first = sorted(enumerate(shots), key=lambda entry: -entry[1].size)
    done = in_parallel(task, ((index, (shot, *arguments)) for index, shot in largest_first), jobs)
    return [outcome for _, outcome in sorted(tracked(done, len(shots), "shots"))]


def exit_if_failed(shots: list[Shot], outcomes: list[Outcome]) -> None:
    failures = [(shot, outcome) for shot, outcome in zip(shots, outcomes, strict=True) if outcome.failure]
    for shot, outcome in failures:
        complain(f"failed: {shot.file}, shot {shot.shot}: {outcome.failure}")
    if failures:
        raise Exit(SOME_FAILED)


def unused_options(reading: Reading, shots: list[Shot]) -> list[str]:
    """A warning for each reading option that applies to none of the inputs."""
    applied = list(FOR_PICKS if any(shot.picks for shot in shots) else ())
    if any(shot.stored for shot in shots):
        applied += [option.key for option in OPTIONS if option.key != "phases"]
    return reading.unused(applied)
