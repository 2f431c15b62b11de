"""Edits that are not saved yet, kept on disk beside the picks so that a killed editor loses none."""

import json
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from refrac_fast.core.errors import InputError

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Journal:
    """A line of JSON for each edit."""

    path: Path

    def append(self, entry: dict[str, Any]) -> None:
        """Returns once the entry is on the disk."""
        try:
            with self.path.open("ab") as stream:
                # The line break comes first, so that a line cut short by a crash spoils no later one.
                stream.write(b"\n" + json.dumps(entry).encode())
                stream.flush()
                os.fsync(stream.fileno())
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written ({error.strerror}), so the edit is not made") from None

    def entries(self) -> list[dict[str, Any]]:
        """Without any that was cut short: the page never showed that edit as made."""
        found = []
        for line in self.path.read_bytes().splitlines() if self.path.exists() else []:
            try:
                found.append(json.loads(line))
            except ValueError:
                continue
        return found

    def clear(self) -> None:
        self.path.unlink(missing_ok=True)


@contextmanager
def open_journal(picks: Path) -> Iterator[Journal]:
    """The journal of a picks file, for one editor at a time. The lock ends with the process, however that ends."""
    from filelock import FileLock, Timeout

    picks.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(picks.with_name(f".{picks.name}.lock"))
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"{picks}: another editor has it open; use that one's page, or stop it") from None
    except NotImplementedError:
        logger.warning("%s: this file system has no locks, so take care that no other editor opens it", picks)
    try:
        yield Journal(picks.with_name(f"{picks.name}.unsaved"))
    finally:
        lock.release()
