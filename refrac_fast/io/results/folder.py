"""Writing into a folder that may hold a user's work, or an earlier run's results.

A hidden ledger has the checksum of each file that a command wrote there. A file is replaced or deleted only if
it still has that checksum. Any other that is in the way is moved to kept/1/, kept/2/, ..., a folder for each run.
"""

import filecmp
import hashlib
import json
import re
from collections.abc import Collection, Iterable, Mapping
from itertools import count
from pathlib import Path
from typing import Any

from refrac_fast.io.files import explaining, protect_inputs, staged, write_atomically
from refrac_fast.io.results.result_json import FORMAT_VERSION

LEDGER, KEPT = ".refrac-files.json", "kept"
Contents = Mapping[str, bytes | Iterable[bytes]]
# By name, a file's `sha256`, and the `command` of whose results it is one; that is empty for a file on its own.
Ledger = dict[str, dict[str, str]]
# What release 0.2.0, which kept no ledger, wrote beside a result.json.
_UNLISTED_RESULTS = re.compile(
    r"result\.json|(picks|solutions|best_model|model)\.csv|model\.nc|chosen_layers\.toml|(.+_shot.+_(left|right).*"
    r"|fit|models|loadings|trade_offs|top_layer|tomogram|rays|times|convergence|checkerboard|uncertainty|resolution)\.png"
)


def write_results(folder: Path, files: Contents, command: str = "", inputs: Iterable[Path] = ()) -> list[str]:
    """Write all the files or none, and never over an input. Returns what the user must be told.

    With a `command` they are the folder's results, and earlier results go, except the `inputs`: the same
    command's are deleted if they are unchanged, and the rest are moved to kept/.
    """
    inputs = [path for path in inputs if path.exists()]
    protect_inputs([folder / name for name in files], inputs)
    with staged({folder / name: content for name, content in files.items()}) as drafts, explaining(folder):
        ledger = _read_ledger(folder)
        earlier = [name for name, entry in ledger.items() if entry["command"] and name not in files] if command else []
        stale = [name for name in earlier if not any(map((folder / name).samefile, inputs))]
        replaced = [
            name
            for name in files
            if (folder / name).exists() and not filecmp.cmp(folder / name, drafts[folder / name], shallow=False)
        ]
        notes = _clear_away(folder, ledger, replaced, stale, command)
        for name in files:
            ledger[name] = {"sha256": _checksum(drafts[folder / name]), "command": command}
    write_atomically(
        {
            folder / LEDGER: json.dumps(
                {"format_version": FORMAT_VERSION, "files": dict(sorted(ledger.items()))}
            ).encode()
        }
    )
    return notes


def has_changed(folder: Path, name: str) -> bool:
    """Whether a command wrote this file, and something else has written it since."""
    written = _read_ledger(folder).get(name, {}).get("sha256")
    return bool(written) and written != _checksum(folder / name)


def is_listed(folder: Path, name: str) -> bool:
    """Whether a command wrote a file of that name there."""
    return name == LEDGER or bool(_read_ledger(folder).get(name, {}).get("sha256"))


def withdraw(folder: Path, name: str) -> list[str]:
    """Take away a file that write_results wrote on its own, now that it is out of date."""
    with explaining(folder):
        return _clear_away(folder, _read_ledger(folder), [], [name], "") if (folder / name).is_file() else []


def _clear_away(
    folder: Path, ledger: Ledger, replaced: Collection[str], stale: Collection[str], command: str
) -> list[str]:
    """Delete the stale files that can be made again, and move to kept/ whatever else would be lost."""
    reasons: dict[str, list[str]] = {}
    for name in [*replaced, *stale]:
        entry = ledger.pop(name, {})
        if not entry.get("sha256"):
            reason = "not known to be refrac's own"
        elif entry["sha256"] != _checksum(folder / name):
            reason = "changed since refrac wrote it, and not used in this run"
        elif entry["command"] not in ("", command):
            reason = f"from an earlier refrac {entry['command']}"
        else:
            if name in stale:
                (folder / name).unlink()
            continue
        reasons.setdefault(reason, []).append(name)
    kept = next(path for number in count(1) if not (path := folder / KEPT / str(number)).exists())
    for name in (name for names in reasons.values() for name in names):
        (kept / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).rename(kept / name)
    return [f"{', '.join(names)}: {reason}; moved to {kept}" for reason, names in reasons.items()]


def _read_ledger(folder: Path) -> Ledger:
    """The entries whose files are there. A damaged ledger knows no file, so none is lost."""
    entries = _json_object(folder / LEDGER).get("files")
    ledger = {
        name: {key: str(entry.get(key, "")) for key in ("sha256", "command")}
        for name, entry in (entries if isinstance(entries, dict) else {}).items()
        if isinstance(entry, dict) and _lies_in(folder, name)
    }
    if "result.json" not in ledger:
        result = _json_object(folder / "result.json")
        if "format_version" in result and "command" in result:
            names = [
                path.name for path in folder.iterdir() if _UNLISTED_RESULTS.fullmatch(path.name) and path.is_file()
            ]
            ledger = {name: {"sha256": "", "command": str(result["command"])} for name in sorted(names)} | ledger
    return ledger


def _lies_in(folder: Path, name: str) -> bool:
    path = folder / name
    return path.is_file() and path.parent.resolve().is_relative_to(folder.resolve())


def _json_object(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}


def _checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
