"""Putting a command's files into its folder, with nothing lost and nothing stale left beside them."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path

from refrac_fast.cli.common.console import complain, say, warn
from refrac_fast.cli.common.edited import PICKS, PICKS_USED
from refrac_fast.core.picks import Picks
from refrac_fast.io.picks.formats import picks_bytes
from refrac_fast.io.results.folder import write_results


def publish(folder: Path, files: Mapping[str, bytes], *inputs: Path | None) -> None:
    """All the files or none, and never over an input or a user's work.

    With a result.json among them they become the folder's results, and those of earlier runs go.
    Where the folder's picks.csv was an input, the result's picks get another name.
    """
    if "result.json" in files and folder / PICKS in inputs:
        files = {PICKS_USED if name == PICKS else name: content for name, content in files.items()}
    command = json.loads(files["result.json"])["command"] if "result.json" in files else ""
    tell(write_results(folder, files, command, filter(None, inputs)))
    data = [name for name in files if not name.endswith(".png")]
    say(f"Wrote {', '.join(data)}{' and the figures' * (len(data) < len(files))} to {folder}")


def publish_file(path: Path, content: bytes, *inputs: Path | None) -> None:
    """One file, as safely, and leaving its neighbours alone."""
    tell(write_results(path.parent, {path.name: content}, inputs=filter(None, inputs)))


def publish_picks(path: Path, picks: Picks, phases: Mapping[int, str] | None = None, metres: bool = False) -> None:
    """In the format that the name asks for, with a warning for what that format drops or makes up."""
    content, losses = picks_bytes(picks, path, phases, metres)
    publish_file(path, content)
    warn((str(path), loss) for loss in losses)


def tell(notes: Iterable[str]) -> None:
    for note in notes:
        complain(f"warning: {note}")
