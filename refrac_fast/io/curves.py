"""Dispersion curves as a table, or in Herrmann's SURF96."""

import re
from pathlib import Path

import numpy as np

from refrac_fast.core.curve import DispersionCurve
from refrac_fast.core.errors import InputError, naming
from refrac_fast.io.files import PathLike, write_atomically
from refrac_fast.io.tables.header import FREQUENCY, SIGMA_NAMES, quantity
from refrac_fast.io.tables.table import TIME, VELOCITY, read_table, table_bytes
from refrac_fast.io.tables.text import head_lines, read_lines

_KNOWN = {
    "period": "t",
    "frequency": "f freq",
    "velocity": "v c vel phase_velocity",
    "group_velocity": "u",
    "sigma": f"{SIGMA_NAMES} velocity_error",
    "mode": "mode_number",
    "kind": "",
}
_KINDS = {"": False, "phase": False, "c": False, "group": True, "u": True}


def is_curve(lines: list[str]) -> bool:
    return _is_surf96(lines) or any(
        re.search("period|freq", line) and re.search("vel|m.s", line) for line in map(str.lower, lines)
    )


def read_curve(path: PathLike) -> DispersionCurve:
    """A dispersion curve from a table, or from Herrmann's SURF96.

    Parameters
    ----------
    path : str or Path
        A table has period_s (or frequency_hz) and velocity_km_s, and optionally sigma_km_s, mode and kind.

    Returns
    -------
    DispersionCurve
        In s and km/s, whatever the file's units.

    Examples
    --------
    >>> rf.write_curve(rf.DispersionCurve([10, 20], [3.5, 3.8]), "two.csv")
    >>> rf.read_curve("two.csv")
    <DispersionCurve: 2 velocities, 10 to 20 s, 3.5 to 3.8 km/s>
    """
    path = Path(path)
    if _is_surf96(head_lines(path)):
        return _read_surf96(path, read_lines(path))
    table = read_table(path, _KNOWN, "period_s,velocity_km_s")
    named = set(map(quantity, table.columns))
    if "frequency" in named and "period" not in named:
        frequency = table.required("frequency", FREQUENCY)
        period = 1 / np.where(frequency > 0, frequency, np.nan)
    else:
        period = table.required("period", TIME)
    of_groups = "group_velocity" in named and "velocity" not in named
    velocity = table.required("group_velocity" if of_groups else "velocity", VELOCITY)
    sigma, mode = table.numbers("sigma", VELOCITY), table.counts("mode")
    kinds = [cell.lower() or "group" * of_groups for cell in table.text("kind") or [""] * len(table)]
    for row, kind in enumerate(kinds):
        if kind not in _KINDS:
            raise table.error(row, f"kind is '{kind}'; write phase or group")
    given = np.isfinite(velocity)
    if (wrong := given & ~((period > 0) & (velocity > 0))).any():
        raise table.error(
            int(wrong.argmax()), "the period or frequency and the velocity must be positive; correct or delete the row"
        )
    with naming(path):
        return DispersionCurve(
            period[given],
            velocity[given],
            np.nan if sigma is None else np.where(sigma == 0, np.nan, sigma)[given],
            mode=0 if mode is None else mode[given],
            group=np.array([_KINDS[kind] for kind in kinds])[given],
            warnings=table.warnings + (f"{(~given).sum()} rows have no velocity and are left out",) * (not given.all()),
        )


def write_curve(curve: DispersionCurve, path: PathLike) -> None:
    """Write a table in s and km/s, atomically.

    Parameters
    ----------
    curve : DispersionCurve or path
    path : str or Path

    Examples
    --------
    >>> rf.write_curve(rf.DispersionCurve([10, 20], [3.5, 3.8]), "two.csv")
    """
    write_atomically({Path(path): curve_bytes(curve)})


def curve_bytes(curve: DispersionCurve) -> bytes:
    return table_bytes(curve_columns(curve))


def curve_columns(curve: DispersionCurve) -> dict[str, np.ndarray]:
    columns = {name: getattr(curve, name) for name in ("period_s", "velocity_km_s", "sigma_km_s")}
    if curve.mode.any() or curve.group.any():
        columns |= {"mode": curve.mode, "kind": np.where(curve.group, "group", "phase")}
    return columns


def _is_surf96(lines: list[str]) -> bool:
    return any(line.upper().split()[:1] == ["SURF96"] for line in lines[:200])


def _read_surf96(path: Path, lines: list[str]) -> DispersionCurve:
    rows, others = [], 0
    for number, line in enumerate(lines, 1):
        cells = line.upper().replace(",", ".").split()
        if not cells or cells[0].startswith("#"):
            continue
        try:
            _, wave, kind, _, mode, period, velocity, error = cells[:8]
            if cells[0] != "SURF96" or wave not in ("L", "R") or kind not in ("C", "U", "G") or len(mode) > 4:
                raise ValueError
            row = float(period), float(velocity), float(error) or np.nan, int(mode), kind == "U"
        except ValueError:
            raise InputError(
                f"{path}, line {number}: expected SURF96 L C X mode period velocity error; correct it"
            ) from None
        if wave == "L" and kind != "G":
            rows.append(row)
        else:
            others += 1
    if not rows:
        raise InputError(f"{path}: it has no Love-wave velocities; give rows of the type L")
    periods, velocities, sigmas, modes, groups = zip(*rows, strict=True)
    note = (f"{others} rows are of Rayleigh waves or of attenuation, and are left out",) * bool(others)
    with naming(path):
        return DispersionCurve(periods, velocities, sigmas, mode=modes, group=groups, warnings=note)
