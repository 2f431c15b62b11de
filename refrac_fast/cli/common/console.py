"""Everything that the commands print. Users' text is never taken for markup or terminal codes."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from refrac_fast.core.estimate import Estimate
from refrac_fast.core.units import Unit

SOME_FAILED = 3
# Without a terminal, progress is a log line at most this often, in s.
_LOG_EVERY_S = 10.0


def _printable(text: str) -> str:
    encoding = sys.stdout.encoding or "utf-8"
    return (
        "".join(c if c.isprintable() or c == "\n" else "?" for c in text).encode(encoding, "replace").decode(encoding)
    )


def say(text: str = "") -> None:
    print(_printable(text))


def complain(text: str) -> None:
    sys.stdout.flush()
    print(_printable(text), file=sys.stderr)


def warn(warnings: Iterable[tuple[str, str]], most: int = 20) -> None:
    """(place, warning) pairs; a warning that several places share is printed once."""
    places: dict[str, list[str]] = {}
    for place, warning in warnings:
        places.setdefault(warning, []).append(place)
    for warning, where in list(places.items())[:most]:
        others = f" and {len(where) - 1} more" * (len(where) > 1)
        complain(f"warning: {where[0]}{others}: {warning}")
    if len(places) > most:
        complain(f"... and {len(places) - most} more warnings")


def table(header: Sequence[str], rows: Sequence[Sequence[object]], most: int = 40) -> None:
    cells = [[_printable(str(cell)) for cell in row] for row in [header, *rows[:most]]]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        say("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
    if len(rows) > most:
        say(f"... and {len(rows) - most} more")
    if any(" ± " in cell for row in cells for cell in row):
        say("± is one sigma, a standard deviation.")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def shown(estimate: Estimate | None, decimals: int) -> str:
    if estimate is None:
        return "-"
    return f"{estimate.value:.{decimals}f} ± {max(estimate.sigma, 10**-decimals):.{decimals}f}"


@contextmanager
def progress_display(total: int, noun: str) -> Iterator[Callable[[int], None]]:
    """A bar with the time remaining on a terminal, and plain log lines otherwise."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import MofNCompleteColumn, Progress

        columns = *Progress.get_default_columns(), MofNCompleteColumn()
        with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            yield partial(bar.advance, bar.add_task(noun, total=total))
        return
    started = logged = time.monotonic()
    done = 0

    def log(amount: int) -> None:
        nonlocal done, logged
        done, now = done + amount, time.monotonic()
        if now - logged >= _LOG_EVERY_S:
            complain(f"{done} of {total} {noun} done, about {(now - started) / done * (total - done):.0f} s left")
            logged = now

    yield log


def ranged(estimate: Estimate | None, unit: Unit) -> str:
    """The value, and its 95 % interval in brackets."""
    if estimate is None:
        return "-"
    return f"{unit.number(estimate.value)} ({unit.number(estimate.low)} to {unit.number(estimate.high)})"


def bounded(bounds: tuple[float, float] | None, unit: Unit) -> str:
    return unit.span(*bounds, digits=6) if bounds else "-"


def say_acceptance(accepted: int, seeds: int, tolerance: float, best: float, unit: Unit, fits: bool = True) -> None:
    """Without `fits`, even the best model misses the data, and the runs only come near it."""
    if fits:
        say(f"{accepted} of {seeds} runs fit to {unit.text(tolerance)}; the best model fits to {unit.text(best)}.")
        say("The ranges hold 95 % of those models; they are not a posterior.")
    else:
        say(f"No model fits: the best misses by {unit.text(best)} RMS.")
        say(f"The ranges hold 95 % of the {accepted} runs within {unit.text(tolerance)}; they ignore that misfit.")
