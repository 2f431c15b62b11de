"""The meaning of SEG-Y trace headers: their fields, dialects, scalars and units."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray
from refrac_fast.core.errors import InputError
from refrac_fast.core.units import KM_PER_FOOT
from refrac_fast.io.waveforms.headers import unknown

TRACE_HEADER_BYTES = 240
# name: (first byte, counting from 1; NumPy type)
Fields = dict[str, tuple[int, str]]
STANDARD: Fields = {
    "record": (9, "i4"),
    "kind": (29, "i2"),
    "offset": (37, "i4"),
    "receiver_elevation": (41, "i4"),
    "source_elevation": (45, "i4"),
    "source_depth": (49, "i4"),
    "source_water_depth": (61, "i4"),
    "receiver_water_depth": (65, "i4"),
    "elevation_scalar": (69, "i2"),
    "coordinate_scalar": (71, "i2"),
    "source_x": (73, "i4"),
    "source_y": (77, "i4"),
    "receiver_x": (81, "i4"),
    "receiver_y": (85, "i4"),
    "coordinate_units": (89, "i2"),
    "delay": (109, "i2"),
    "samples": (115, "u2"),
    "interval": (117, "u2"),
    "time_scalar": (215, "i2"),
}
CLOCK_PARTS = ("year", "day", "hour", "minute", "second")


def _clock(whose: str, first_byte: int, fraction: tuple[int, str]) -> Fields:
    whole = {f"{whose}_{part}": (first_byte + 2 * k, "i2") for k, part in enumerate(CLOCK_PARTS)}
    return whole | {f"{whose}_fraction": fraction}


DIALECTS: dict[str, Fields] = {
    "standard": {},
    "passcal": {"long_interval": (201, "i4"), "passcal_format": (205, "i2"), "long_samples": (229, "i4")}
    | _clock("trace", 157, (207, "i2"))
    | _clock("shot", 209, (219, "i2")),
    "usgs": {"reduction_shift": (209, "i4"), "reduction_flag": (213, "i2")}
    | _clock("trace", 157, (181, "i4"))
    | _clock("shot", 187, (197, "i4")),
}
# Trace codes, at bytes 29-30. The auxiliary ones are dummies, time breaks, upholes, sweeps, gun signatures and such.
DEAD, _PRESSURE = 2, 11
_AUXILIARY = (*range(3, 11), *range(18, 23))
_VERTICAL, _HORIZONTAL = (12, 15), (13, 14, 16, 17)
_SCALARS = (0, 1, 10, 100, 1000, 10_000)
_OVERRIDE = re.compile(r"(\d+)(?::([iu][248]|f[48]))?")


def choose_fields(dialect: str, overrides: Mapping[str, str | int]) -> Fields:
    """The dialect's fields, with overrides of the form 181 or "181:i4"."""
    if dialect not in DIALECTS:
        raise InputError(f"there is no SEG-Y dialect '{dialect}'; choose {', '.join(DIALECTS)}")
    fields = STANDARD | DIALECTS[dialect]
    for name, place in overrides.items():
        match = _OVERRIDE.fullmatch(str(place))
        if name not in fields:
            raise InputError(f"there is no header field '{name}'; choose from {', '.join(fields)}")
        kind = match and (match[2] or fields[name][1])
        if not match or not kind or not 1 <= int(match[1]) <= TRACE_HEADER_BYTES + 1 - int(kind[1]):
            raise InputError(f"header field {name}={place}: give a byte from 1 to 240 and a type, like 181:i4")
        fields[name] = (int(match[1]), kind)
    return fields


def record_type(fields: Fields, order: str) -> np.dtype:
    return np.dtype(
        {
            "names": list(fields),
            "formats": [order + kind for _, kind in fields.values()],
            "offsets": [byte - 1 for byte, _ in fields.values()],
            "itemsize": TRACE_HEADER_BYTES,
        }
    )


def interpret(field: Callable[[str], FloatArray], feet: bool, scale_times: bool, notes: list[str]) -> dict[str, Any]:
    """Geometry and timing, as arguments of Headers. `field` gives a header's raw values."""
    unit_km = KM_PER_FOOT if feet else 1e-3
    coordinates = np.stack([field(name) for name in ("source_x", "source_y", "receiver_x", "receiver_y")], 1)
    coordinates = _scaled(coordinates, field("coordinate_scalar")[:, None])
    code = int(np.median(field("coordinate_units")))
    if code == 2:
        coordinates /= 3600
    elif code == 4:
        coordinates = _from_sexagesimal(coordinates)
    geographic = code in (2, 3, 4) and bool((np.abs(coordinates) <= [360, 90, 360, 90]).all())
    if code in (2, 3, 4) and not geographic:
        notes.append("coordinates: ignored, since bytes 89-90 call them angles and they are out of range")
    if not coordinates.any() or (code in (2, 3, 4) and not geographic):
        coordinates = unknown(*coordinates.shape)
    elif not geographic:
        coordinates *= unit_km
    for one, other in ((slice(0, 2), slice(2, 4)), (slice(2, 4), slice(0, 2))):
        # Zeros at one end are the origin if the other end starts near it, and otherwise unset.
        far = np.hypot(*coordinates[:, other].T)
        if not coordinates[:, one].any() and (
            geographic or (coordinates[:, other].all() and far.min() > 20 * np.ptp(far))
        ):
            coordinates[:, one] = np.nan
    if feet:
        notes.append("lengths: feet")

    delay_ms = field("delay")
    if scale_times and np.isin(np.abs(field("time_scalar")), _SCALARS).all():
        delay_ms = _scaled(delay_ms, field("time_scalar"))
    elif scale_times and delay_ms.any():
        notes.append("delay: not scaled, since bytes 215-216 hold something other than a power of ten")
    odd_scalars = [
        f"the {name.replace('_', ' ')} is not a power of ten; it is applied, but check the positions and heights"
        for name, used in (("coordinate_scalar", "receiver_x"), ("elevation_scalar", "receiver_elevation"))
        if field(used).any() and not np.isin(np.abs(field(name)), _SCALARS).all()
    ]
    notes.append("times: from the delay in the trace headers" if delay_ms.any() else "times: no delay is set")
    offset = field("offset") * unit_km
    return {
        "start_s": delay_ms / 1000,
        "record": field("record").astype(np.int64),
        "offset_km": offset if offset.any() else unknown(len(offset)),
        "source": coordinates[:, :2],
        "receiver": coordinates[:, 2:],
        "geographic": geographic,
        **_depths(field, unit_km, coordinates, notes),
        "wanted": _wanted(field("kind"), notes),
        "warnings": odd_scalars,
    }


def _fixed_receivers(coordinates: FloatArray, record: FloatArray) -> bool:
    """Whether receivers stay in their places while the shots move, as on the sea floor and unlike a streamer."""
    sources, receivers = (len(np.unique(np.nan_to_num(end), axis=0)) for end in np.hsplit(coordinates, 2))
    return 2 * receivers <= max(sources, len(np.unique(record)))


def _depths(
    field: Callable[[str], FloatArray], unit_km: float, coordinates: FloatArray, notes: list[str]
) -> dict[str, FloatArray]:
    """Of each end, and of the ground or sea floor there. A field that is 0 throughout is taken as unset."""
    receiver_height, ground_height, source_water, receiver_water = (
        _scaled(field(name), field("elevation_scalar")) * unit_km
        for name in (
            "receiver_elevation",
            "source_elevation",
            "source_water_depth",
            "receiver_water_depth",
        )
    )
    # Writers differ on the sign of a water depth; it can only be below the sea.
    source_floor, receiver_floor = (
        np.where(water == 0, np.nan, np.abs(water)) for water in (source_water, receiver_water)
    )
    receiver_z = 0 - receiver_height
    if not receiver_height.any() and receiver_water.any() and _fixed_receivers(coordinates, field("record")):
        receiver_z = np.nan_to_num(receiver_floor)
        notes.append(
            "depths: the receivers are fixed and have no elevation, so they lie on the sea floor (bytes 65-68)"
        )
    # At sea, a source without a water depth has the sea's surface for its elevation, and not the floor.
    on_land = np.isnan(receiver_floor) & (ground_height != 0)
    return {
        "source_z_km": _scaled(field("source_depth") - field("source_elevation"), field("elevation_scalar")) * unit_km,
        "receiver_z_km": receiver_z,
        "source_surface_z_km": np.where(np.isnan(source_floor) & on_land, 0 - ground_height, source_floor),
        "receiver_surface_z_km": receiver_floor,
    }


def _wanted(kind: FloatArray, notes: list[str]) -> IntArray | None:
    """The traces that are data, and of several components the vertical. None for all."""
    wanted = np.full(len(kind), True)
    for codes, note in (
        (_AUXILIARY, "auxiliary traces: left out (bytes 29-30)"),
        (_HORIZONTAL, "components: the horizontal ones are left out (bytes 29-30)"),
        ((_PRESSURE,) if np.isin(kind, _VERTICAL).any() else (), "components: the vertical one, not the hydrophone"),
    ):
        unwanted = np.isin(kind, codes)
        if unwanted.any() and (wanted & ~unwanted & (kind != DEAD)).any():
            wanted &= ~unwanted
            notes.append(note)
    return None if wanted.all() else np.flatnonzero(wanted)


def _scaled(values: FloatArray, scalar: FloatArray) -> FloatArray:
    """A positive scalar multiplies, a negative one divides, and 0 is 1."""
    return values * np.maximum(scalar, 1) / np.maximum(-scalar, 1)


def _from_sexagesimal(packed: FloatArray) -> FloatArray:
    """DDDMMSS.ss to degrees."""
    degrees, rest = np.divmod(np.abs(packed), 10_000)
    minutes, seconds = np.divmod(rest, 100)
    return np.sign(packed) * (degrees + minutes / 60 + seconds / 3600)
