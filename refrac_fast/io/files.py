"""Opening inputs with clear errors, and writing outputs so that nothing is lost."""

import os
import re
import tempfile
import uuid
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from refrac_fast.core.errors import InputError

PathLike = str | os.PathLike[str]


def read_head(path: Path, size: int) -> bytes:
    """The first `size` bytes of an input file."""
    if path.is_dir():
        raise InputError(f"{path}: this is a folder; give a file")
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: this is not a regular file; save the data to a file first")
    try:
        with path.open("rb") as stream:
            head = stream.read(size)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the path") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path and permissions") from None
    if not head:
        raise InputError(f"{path}: the file is empty; copy or export it again")
    return head


def distinct_names(paths: Sequence[Path]) -> list[str]:
    """Each file's name, with as many folders as it takes to tell them apart."""
    parts = [Path(os.path.abspath(path)).parts for path in paths]  # noqa: PTH100 (a link keeps its name)
    for depth in range(1, max(map(len, parts), default=0) + 1):
        names = ["/".join(each[-depth:]) for each in parts]
        if len(set(names)) == len(set(parts)):
            return names
    return []


def safe_name(text: str) -> str:
    """A file name that stays in its folder. Text that had to be changed gets a checksum, to stay distinct."""
    plain = re.sub(r"[^A-Za-z0-9_.-]+", "_", text).strip("._-")[:80]
    return text if plain == text and text else f"{plain or 'x'}-{zlib.crc32(text.encode(errors='replace')):08x}"


def check_writable(folder: Path) -> None:
    """Refuse, before any work is done, a folder that cannot be made or written to."""
    existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing}: this is a file, so {folder} cannot be a folder; choose another output")
    try:  # permissions do not tell: the disk may be read-only, or the user root
        with tempfile.TemporaryFile(dir=existing):
            pass
    except OSError as error:
        raise InputError(
            f"{existing}: cannot be written to ({error.strerror}); choose another output, or change its permissions"
        ) from None


def protect_inputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse to go on if writing an output would replace an input."""
    sources = [path for path in inputs if path.exists()]
    for output in outputs:
        if output.exists() and any(output.samefile(source) for source in sources):
            raise InputError(f"{output}: this is an input and would be overwritten; choose another output")


def write_atomically(contents: Mapping[Path, bytes | Iterable[bytes]]) -> None:
    """Write the files beside their targets, and rename them into place once all are complete."""
    with staged(contents):
        pass


@contextmanager
def staged(contents: Mapping[Path, bytes | Iterable[bytes]]) -> Iterator[dict[Path, Path]]:
    """Gives each target's finished draft, and renames the drafts into place when the block ends."""
    drafts: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            with explaining(path):
                if path.exists() and not path.is_file():
                    raise InputError(f"{path}: this is not a regular file; choose another output")
                path.parent.mkdir(parents=True, exist_ok=True)
                draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
                with draft.open("xb") as stream:
                    drafts[path] = draft
                    stream.writelines([content] if isinstance(content, bytes) else content)
                    stream.flush()
                    os.fsync(stream.fileno())
        yield drafts
        for path, draft in drafts.items():
            with explaining(path):
                draft.replace(path)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def remove_drafts(folder: Path) -> None:
    """Delete what a killed run left half written. Only for a folder that this process has locked."""
    for draft in folder.glob(".*.tmp"):
        if re.fullmatch(r"\.[0-9a-f]{32}\.tmp", draft.name):
            draft.unlink()


@contextmanager
def explaining(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}); choose another output") from None
