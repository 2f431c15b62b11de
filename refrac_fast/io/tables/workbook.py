"""Excel workbooks, each sheet turned into the CSV that the table reader takes."""

import csv
import io
import warnings
import zipfile
from itertools import islice
from pathlib import Path

from refrac_fast.core.errors import InputError
from refrac_fast.io.files import read_head

MAX_UNPACKED_BYTES = 256 * 2**20
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(path: Path) -> bool:
    """By its start; an archive of other files is not one."""
    head = read_head(path, 4096)
    if head.startswith(_ZIP):
        return any(part in head for part in (b"[Content_Types]", b"xl/", b"_rels/", b"docProps/", b"opendocument"))
    return head.startswith(_OLD_OFFICE) and path.suffix.lower() == ".xls"


def read_sheets(path: Path, most_rows: int | None = None) -> dict[str, bytes]:
    """The sheets that hold anything, by name. A formula gives the value that was saved with it."""
    import openpyxl

    sheets = {}
    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            if sum(member.file_size for member in zipfile.ZipFile(file).infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(f"{path}: a workbook may unpack to {MAX_UNPACKED_BYTES >> 20} MiB; save it as CSV")
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some writers state them wrongly
                text = io.StringIO()
                csv.writer(text).writerows(islice(sheet.iter_rows(values_only=True), most_rows))
                if text.getvalue().strip('",\r\n'):
                    sheets[sheet.title] = text.getvalue().encode(errors="replace")
    except InputError:
        raise
    except Exception:  # openpyxl raises anything at a file that is not its own
        raise InputError(f"{path}: this is not an .xlsx workbook, or it is damaged; save it as .xlsx or CSV") from None
    return sheets
