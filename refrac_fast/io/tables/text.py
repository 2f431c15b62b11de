"""Text files in whatever encoding they were saved."""

import codecs
import re
from pathlib import Path

from refrac_fast.core.errors import InputError
from refrac_fast.io.files import read_head
from refrac_fast.io.tables.workbook import is_workbook, read_sheets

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
# A file's kind, and a table's header, are looked for in this many lines and bytes.
HEAD_LINES, _HEAD_BYTES = 200, 2**20
LINE_END = re.compile(rb"\r\n|\r|\n")
LEGACY_WARNING = "the text is not UTF-8 and is read as Windows-1252; save it as UTF-8 if names look wrong"


def is_text(path: Path) -> bool:
    head = read_head(path, _SNIFF_BYTES)
    return not _CONTROL.search(head.decode(_encoding(head), errors="replace"))


def is_table(path: Path) -> bool:
    """Whether the file is text or a workbook, and so not a recording."""
    return is_text(path) or is_workbook(path)


def read_utf8(path: Path) -> tuple[bytes, bool]:
    """A file in UTF-8, UTF-16, UTF-32 or Windows-1252, as UTF-8; and whether that code page was a guess."""
    size = _text_size(path)
    raw = read_head(path, size)
    encoding, guessed = _encoding(raw[:_SNIFF_BYTES]), False
    if encoding != "utf-8" or not raw.isascii():
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            if not encoding.startswith("utf-8"):
                raise InputError(f"{path}: its {encoding} text is cut off or damaged; save it again") from None
            text, guessed = raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace"), True
        raw = text.replace("\ufeff", "").encode()
    return raw.rstrip(b"\x1a\x00"), guessed


def read_lines(path: Path) -> list[str]:
    return re.split(r"\r\n|\r|\n", read_utf8(path)[0].decode())


def head_lines(path: Path) -> list[str]:
    """The first lines of a text file, or of each sheet of a workbook: enough to tell what it holds."""
    if is_workbook(path):
        return [line for sheet in read_sheets(path, HEAD_LINES).values() for line in first_lines(sheet)] or [""]
    head = read_head(path, min(_text_size(path), _HEAD_BYTES))
    return first_lines(head.decode(_encoding(head[:_SNIFF_BYTES]), errors="replace").replace("\ufeff", "").encode())


def first_lines(utf8: bytes) -> list[str]:
    return [line.decode(errors="replace") for line in LINE_END.split(utf8[:_HEAD_BYTES], HEAD_LINES)[:HEAD_LINES]]


def _text_size(path: Path) -> int:
    if not is_text(path):
        raise InputError(f"{path}: this is not a text file; save the table as CSV")
    size = path.stat().st_size
    if size > MAX_TEXT_BYTES:
        raise InputError(f"{path}: text files may hold {MAX_TEXT_BYTES >> 20} MiB at most; split it")
    return size


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # UTF-16 without a mark: Latin text has a zero in every other byte.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.4 * len(head) and min(even, odd) == 0:
        return "utf-16-le" if odd else "utf-16-be"
    return "utf-8"
