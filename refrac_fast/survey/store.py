"""A line's folder: the stored records, and the picks that an analyst may have edited."""

import hashlib
import json
import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from refrac_fast.core.errors import InputError
from refrac_fast.core.picks import Picks
from refrac_fast.io.files import check_writable, remove_drafts, safe_name, write_atomically
from refrac_fast.io.picks.formats import read_picks
from refrac_fast.io.picks.table import csv_bytes
from refrac_fast.io.results.folder import withdraw, write_results
from refrac_fast.io.results.result_json import FORMAT_VERSION
from refrac_fast.survey.records import Saved, digest

logger = logging.getLogger(__name__)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The operating system drops the lock when the process ends, however it ends."""
    from filelock import FileLock, Timeout

    check_writable(folder)
    lock = FileLock(folder / ".lock")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{folder}: another survey is running into this folder; wait for it, or choose another"
        ) from None
    except NotImplementedError:
        logger.warning("%s: this file system has no locks, so take care that no other survey runs into it", folder)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written to ({error.strerror}); choose another output") from None
    try:
        remove_drafts(folder)
        yield
    finally:
        lock.release()


@dataclass(frozen=True)
class LineStore:
    folder: Path

    def tidy(self) -> None:
        for folder in (self.folder, self.folder / "shots"):
            check_writable(folder)
            remove_drafts(folder)

    def read(self, name: str) -> Saved:
        """Empty if the record is absent, damaged, or of another format: it is then made again."""
        try:
            record = json.loads(self._path(name).read_bytes())
        except (OSError, ValueError):
            return {}
        return record if isinstance(record, dict) and record.get("format_version") == FORMAT_VERSION else {}

    def write(self, name: str, record: Saved) -> None:
        write_atomically({self._path(name): json.dumps(record, separators=(",", ":"), allow_nan=False).encode()})

    def edited_picks(self) -> list[Picks] | None:
        """The shots whose rows in picks.csv are not as they were written; None if nobody touched the file."""
        path, written = self.folder / "picks.csv", self.read("written picks")
        if not path.is_file():
            return None
        with path.open("rb") as stream:
            if hashlib.file_digest(stream, "sha256").hexdigest() in written.get("files", []):
                return None
        own = set(written.get("shots", []))
        return [shot for shot in read_picks(path).by_shot() if _content(shot) not in own]

    def reading_of_picks(self) -> Saved | None:
        """The reading options under which picks.csv was written; None for a folder of release 0.2.0."""
        return self.read("written picks").get("reading")

    def write_picks(self, shots: Iterable[Picks], depths: bool, reading: Saved) -> list[str]:
        """Write picks.csv, or picks_used.csv if an analyst has edited that. `depths` adds their columns.

        Returns what the user must be told.
        """
        if self.edited_picks() is not None:
            return write_results(self.folder, {"picks_used.csv": (chunk for chunk, _ in _csv_chunks(shots, depths))})
        before = self.read("written picks")
        now = Saved(format_version=FORMAT_VERSION, files=[], shots=[], reading=reading)

        def noted() -> Iterator[bytes]:
            total = hashlib.sha256()
            for chunk, picks in _csv_chunks(shots, depths):
                total.update(chunk)
                now["shots"] += [_content(picks)] if len(picks) else []
                yield chunk
            now["files"].append(total.hexdigest())
            # A run killed between the two files must still know either picks.csv for its own.
            self.write("written picks", now | {key: now[key] + before.get(key, []) for key in ("files", "shots")})

        write_atomically({self.folder / "picks.csv": noted()})
        self.write("written picks", now)
        return withdraw(self.folder, "picks_used.csv")

    def _path(self, name: str) -> Path:
        return self.folder / "shots" / f"{safe_name(name)}.json"


def _csv_chunks(shots: Iterable[Picks], depths: bool) -> Iterator[tuple[bytes, Picks]]:
    """The header, and then each shot's rows, with the picks that each holds."""
    none = Picks([], [])
    yield csv_bytes(none, depths=depths), none
    yield from ((csv_bytes(picks, depths=depths).partition(b"\n")[2], picks) for picks in shots)


def _content(picks: Picks) -> str:
    """What an analyst may change, to the digits that a spreadsheet keeps, in any order of rows."""
    columns = picks.time_s, picks.sigma_s, picks.offset_km
    times = ([f"{float(f'{value + 0:.10g}'):.6g}" for value in column.tolist()] for column in columns)
    rows = sorted(zip(picks.trace.tolist(), picks.phase.tolist(), picks.status.tolist(), *times, strict=True))
    return digest(picks.file[0], picks.shot[0], repr(rows))[:16]
