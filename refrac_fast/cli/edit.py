"""refrac edit."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np
from typer import Argument, Option

from refrac_fast.cli.common import options as opt
from refrac_fast.cli.common.console import complain, counted, say
from refrac_fast.cli.common.shots import for_each_shot
from refrac_fast.core.arrays import IntArray
from refrac_fast.core.errors import InputError
from refrac_fast.core.picks import Picks
from refrac_fast.editor.api import Api
from refrac_fast.editor.edits import ShotRows
from refrac_fast.editor.journal import open_journal
from refrac_fast.editor.modelled import modelled_times
from refrac_fast.editor.session import Session
from refrac_fast.editor.spread import Spread
from refrac_fast.io.files import check_writable, protect_inputs
from refrac_fast.io.reading import Reading
from refrac_fast.survey.inputs import Shot, attach_picks
from refrac_fast.survey.tasks import pick_task


def edit(
    sections: Annotated[list[Path], Argument(metavar="SECTION...", help="Waveform files, or folders of them.")],
    picks: Annotated[
        Path | None,
        Option(metavar="FILE", help="The picks to edit, or to make. [default: picks.csv, in --result or here]"),
    ] = None,
    result: Annotated[
        Path | None,
        Option(metavar="DIR", help="A result whose modelled times to show. [default: the one beside the picks]"),
    ] = None,
    port: Annotated[int, Option(min=0, max=65535, metavar="N", help="The port to listen on; 0 for any.")] = 0,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
    metres: opt.Metres = False,
    jobs: opt.UnusedNumber = 0,
    seed: opt.UnusedNumber = 0,
    no_plots: Annotated[bool, Option("--no-plots", hidden=True)] = False,
    *,
    reading: Reading,
) -> None:
    """See and correct picks, in a web page."""
    from refrac_fast.editor.server import Server

    path = picks or (result or Path()) / "picks.csv"
    with open_editor(sections, path, result, reading, metres) as api:
        server = Server(api, port)
        say(f"Editing {path} at {server.address}")
        say(f"From another machine, first run: ssh -L {server.port}:127.0.0.1:{server.port} THIS_MACHINE")
        say("Ctrl-C stops the editor.")
        sys.stdout.flush()
        if not no_browser:
            _open_browser(server.address)
        server.serve()
        if unsaved := api.status()["unsaved"]:
            say(f"The edits of {counted(unsaved, 'trace')} are not in {path} yet; the same command brings them back.")
        else:
            api.session.journal.clear()


@contextmanager
def open_editor(
    sections: list[Path], path: Path, result: Path | None, reading: Reading, metres: bool = False
) -> Iterator[Api]:
    """Everything behind the page, with the picks file locked against a second editor."""
    if path.suffix.lower() != ".csv":
        raise InputError(f"{path}: the editor keeps its picks in a .csv; name one, or make one with refrac convert")
    protect_inputs([path], [*sections, *filter(None, [reading.geometry])])
    check_writable(path.parent)
    shots = [Shot.of(stored) for stored in reading.usable_sections(sections)]
    spreads = [Spread(shot.stored, shot.blank_picks("no_arrival")) for shot in shots if shot.stored]
    owners = partial(_owners, shots)
    modelled = modelled_times(result, spreads, owners) if result else None
    if result is None:
        # The picks may lie in a result's folder. If they do not, or it cannot be read, nothing was asked for.
        with suppress(InputError):
            modelled = modelled_times(path.parent, spreads, owners)
    with open_journal(path) as journal:
        session = Session(spreads, path, journal, owners, partial(_automatic_picks, shots), metres)
        notices = _notices(session)
        if result and not any(modelled or []):
            notices.append(f"{result} has no modelled times for these shots.")
        for notice in notices:
            complain(notice)
        yield Api(session, modelled, notices)


def _owners(shots: list[Shot], picks: Picks, table_name: str) -> IntArray:
    """For each row, the number of the shot that the other commands would give it to, or -1."""
    attached, owner = list(shots), np.full(len(picks), -1)
    # The rows are regrouped on the way, so each carries its own number in a column that plays no part.
    attach_picks(attached, picks.replace(snr=np.arange(len(picks))), table_name)
    for number, shot in enumerate(attached):
        if shot.picks is not None:
            owner[shot.picks.snr.astype(int)] = number
    return owner


def _automatic_picks(shots: list[Shot], numbers: list[int]) -> list[Picks]:
    """A shot that cannot be picked has rows with no time, for the user to fill in."""
    outcomes = for_each_shot(pick_task, [shots[number] for number in numbers], ({},), 1)
    return [outcome.result.picks for outcome in outcomes]


def _notices(session: Session) -> list[str]:
    notices = [f"{session.path}: {warning}." for warning in session.sheet.picks.warnings]
    if session.newly_picked:
        notices.append(f"Picked {counted(session.newly_picked, 'shot')} automatically; saving writes {session.path}.")
    if session.unplaced:
        notices.append(f"Kept and not shown: {counted(session.unplaced, 'row')} of other shots or traces.")
    if moved := sum(map(_has_other_offsets, session.shots)):
        notices.append(
            f"The picks of {counted(moved, 'shot')} have other offsets than the traces; is --geometry missing?"
        )
    if session.recovered:
        notices.append(f"Recovered {counted(session.recovered, 'unsaved edit')}.")
    if session.edits_outdated:
        notices.append(f"{session.path} has changed since they were made; saving will keep a copy of it.")
    return notices


def _has_other_offsets(shot: ShotRows) -> bool:
    offset_km = np.abs(shot.spread.traces.offset_km)
    return any(
        abs(abs(row["offset_km"]) - offset_km[index]) > shot.spread.spacing_km / 2 for index, row in shot.timed()
    )


def _open_browser(address: str) -> None:
    """Not on Linux without a screen, where a text browser would take over the terminal."""
    import webbrowser

    if sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & set(os.environ):
        webbrowser.open(address)
