"""Waveform files packed with gzip, bzip2 or xz, which are unpacked in memory."""

import bz2
import gzip
import lzma
import re
import zlib
from functools import lru_cache
from pathlib import Path
from typing import Any

from refrac_fast.core.errors import InputError
from refrac_fast.io.files import read_head

MAX_UNPACKED_BYTES = 2**30
# Recordings hardly compress. Past a small size, more than this is a damaged or a hostile file.
MOST_COMPRESSION, SMALL_BYTES = 50, 2**25
_OPENERS: dict[bytes, Any] = {rb"\x1f\x8b\x08": gzip.open, rb"BZh[1-9]1AY&SY": bz2.open, rb"\xfd7zXZ\x00": lzma.open}


def unpacked(path: Path) -> bytes | None:
    """The file's content, or None if it is not compressed."""
    head = read_head(path, 10)
    opener = next((opener for mark, opener in _OPENERS.items() if re.match(mark, head)), None)
    return opener and _unpack(opener, path.absolute(), path.stat().st_size, path.stat().st_mtime_ns)


def plain_name(name: str) -> str:
    """'line.sgy.gz' -> 'line.sgy'."""
    return re.sub(r"\.(gz|bz2|xz)$", "", name, flags=re.IGNORECASE)


# A file's gathers are read one after another, so the last file is kept.
@lru_cache(maxsize=1)
def _unpack(opener: Any, path: Path, size: int, _modified_ns: int) -> bytes:
    limit = min(max(MOST_COMPRESSION * size, SMALL_BYTES), MAX_UNPACKED_BYTES)
    try:
        with opener(path) as stream:
            content: bytes = stream.read(limit + 1)
    except (OSError, EOFError, zlib.error, lzma.LZMAError):
        raise InputError(f"{path}: this compressed file is truncated or damaged; copy it again") from None
    if len(content) > limit:
        raise InputError(f"{path}: it unpacks to over {limit >> 20} MiB, the limit for its size; unpack it first")
    if not content:
        raise InputError(f"{path}: this compressed file is empty; copy or export it again")
    return content
