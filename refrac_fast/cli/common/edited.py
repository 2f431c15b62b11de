"""Picks that the user has edited in a command's own folder: the next run takes them, and leaves the file alone."""

from collections.abc import Sequence
from pathlib import Path

from refrac_fast.cli.common.console import complain, counted
from refrac_fast.core.errors import InputError
from refrac_fast.io.files import protect_inputs
from refrac_fast.io.reading import Reading
from refrac_fast.io.results.folder import has_changed
from refrac_fast.io.tables.text import head_lines, is_text
from refrac_fast.survey.inputs import Shot, attach_picks, collect_shots

PICKS, PICKS_USED = "picks.csv", "picks_used.csv"


def shots_with_edits(inputs: Sequence[Path], output: Path, reading: Reading) -> tuple[list[Shot], list[Path]]:
    """The inputs' shots, and the folder's picks.csv if they now have its picks: pass that to `publish` as an input.

    An edited file that cannot be read, or that is of other sections, is left for `publish` to move to kept/.
    """
    path = output / PICKS
    if not _is_edited(path):
        protect_inputs([path], inputs)
        return collect_shots(inputs, reading), []
    shots = collect_shots(inputs, reading)
    if any(given.exists() and given.samefile(path) for given in inputs):
        return shots, [path]
    unpicked = sum(shot.picks is None for shot in shots)
    try:
        others = attach_picks(shots, reading.picks(path), PICKS)
    except InputError as error:
        complain(f"warning: {error}")
        return shots, []
    taken = unpicked - sum(shot.picks is None for shot in shots)
    if not taken:
        return shots, []
    complain(
        f"warning: {path} has been edited, so its picks of {counted(taken, 'shot')} are used as they are, whatever "
        f"the options; those of the result go to {PICKS_USED}. Delete it to pick again"
    )
    if others:
        complain(f"warning: {path}: its picks of {counted(len(others), 'other shot')} are not used")
    return shots, [path]


def _is_edited(path: Path) -> bool:
    """Since a command wrote it, or ever in the editor, which adds the column origin."""
    if not path.is_file() or not path.stat().st_size:
        return False
    return has_changed(path.parent, path.name) or (is_text(path) and head_lines(path)[0].endswith(",origin"))
