"""Text files in whatever encoding they were saved."""

import codecs
import re
from pathlib import Path

from refrac_fast.core.errors import InputError
from refrac_fast.io.files import read_head

MAX_TEXT_BYTES = 256 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
# Longer than the text header of a SEG-Y file, so that its binary header is seen.
_SNIFF_BYTES = 4096


def is_text(path: Path) -> bool:
    head = read_head(path, _SNIFF_BYTES)
    return not _CONTROL.search(head.decode(_encoding(head), errors="replace"))


def read_lines(path: Path) -> list[str]:
    """The lines of a file in UTF-8, UTF-16, UTF-32 or Windows-1252."""
    if not is_text(path):
        raise InputError(f"{path}: this is not a text file; save the table as CSV")
    size = path.stat().st_size
    if size > MAX_TEXT_BYTES:
        raise InputError(f"{path}: text files may hold {MAX_TEXT_BYTES >> 20} MiB at most; split it")
    raw = read_head(path, size)
    encoding = _encoding(raw[:_SNIFF_BYTES])
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        if not encoding.startswith("utf-8"):
            raise InputError(f"{path}: its {encoding} text is cut off or damaged; save it again") from None
        text = raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return re.split(r"\r\n|\r|\n", text.replace("\ufeff", "").rstrip("\x1a\x00"))


def is_legacy(path: Path) -> bool:
    """Whether read_lines has to guess at a code page."""
    raw = path.read_bytes()
    return _encoding(raw[:_SNIFF_BYTES]).startswith("utf-8") and raw.decode(errors="ignore").encode() != raw


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # UTF-16 without a mark: Latin text has a zero in every other byte.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.4 * len(head) and min(even, odd) == 0:
        return "utf-16-le" if odd else "utf-16-be"
    return "utf-8"
