"""Putting a command's files into its folder."""

from collections.abc import Mapping
from pathlib import Path

from refrac_fast.cli.common.console import say
from refrac_fast.io.files import protect_inputs, write_atomically


def publish(folder: Path, files: Mapping[str, bytes], *inputs: Path | None) -> None:
    """All the files or none, and never over an input."""
    protect_inputs([folder / name for name in files], filter(None, inputs))
    write_atomically({folder / name: content for name, content in files.items()})
    data = [name for name in files if not name.endswith(".png")]
    say(f"Wrote {', '.join(data)}{' and the figures' * (len(data) < len(files))} to {folder}")
