"""From coordinates to positions along the line, signed offsets, and gathers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray
from refrac_fast.io.waveforms.headers import Headers

_EQUATORIAL_RADIUS_KM, _FLATTENING = 6378.137, 1 / 298.257223563  # WGS 84
# Files share one line, and so one origin, if their points stray less than this share of its length.
_STRAIGHT = 0.2
# Header offsets and coordinates that differ by more than this share disagree.
_AGREEMENT = 0.05


@dataclass(frozen=True)
class Positions:
    source_x_km: FloatArray
    receiver_x_km: FloatArray
    offset_km: FloatArray


def locate(files: Sequence[Headers]) -> list[Positions]:
    """Each file's positions along its line. Offsets stay NaN where nothing gives them."""
    points = [(_used(headers, headers.source), _used(headers, headers.receiver)) for headers in files]
    shared = None
    if len({headers.geographic for headers in files}) == 1:
        shared = _fit_line(np.concatenate([part for pair in points for part in pair]), files[0].geographic)
    located = []
    for headers, (source, receiver) in zip(files, points, strict=True):
        line = shared if shared and shared.straight else _fit_line(np.vstack([source, receiver]), headers.geographic)
        along = [line.along(part) if line else np.full(len(headers), np.nan) for part in (source, receiver)]
        distance = _distance(source, receiver, headers.geographic)
        spread = _fit_line(receiver, headers.geographic)
        if spread and not spread.straight:
            headers.warnings.append("the receivers are not on one line, so all are taken as one side of the shot")
            along[1] = along[0] + distance
        located.append(_reconcile(headers, along[0], along[1], distance))
    return located


def project(source: FloatArray, receiver: FloatArray, geographic: bool) -> Positions:
    """Pairs of map points, on the line through them all. An offset is the whole distance, signed by that line."""
    ends = [_cartesian(points, geographic) for points in (source, receiver)]
    line = _fit_line(np.vstack(ends), geographic)
    source_x, receiver_x = (line.along(points) if line else points[:, 0] for points in ends)
    return Positions(
        source_x, receiver_x, np.copysign(_distance(ends[0], ends[1], geographic), receiver_x - source_x).round(9)
    )


def map_points(x_km: FloatArray, points: FloatArray, geographic: bool) -> FloatArray:
    """Of the two points furthest apart along the line: rows of x and of three Cartesian coordinates, in km."""
    ends = [np.nan_to_num(x_km, nan=np.inf).argmin(), np.nan_to_num(x_km, nan=-np.inf).argmax()]
    return np.column_stack([x_km[ends], _cartesian(points[ends], geographic)])


def group_traces(headers: Headers) -> list[tuple[str, IntArray]]:
    """A label and the rows of each shot gather, or of each receiver's where the file is sorted so."""
    rows = headers.rows()
    record = headers.record[rows]
    source, receiver = (np.nan_to_num(place[rows]) for place in (headers.source, headers.receiver))
    by_receiver = receiver.any() and 2 * _runs(receiver) <= _runs(source)
    if by_receiver:
        headers.notes.append("gathers: by receiver")
        keys = receiver
    elif len(np.unique(record)) == len(record):  # the record number counts traces, not shots
        keys = source if _runs(source) < len(rows) else np.zeros((len(rows), 1))
    else:
        keys = np.column_stack([record, source if 2 * len(np.unique(source, axis=0)) <= len(rows) else record])
    _, first, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    members = np.split(np.argsort(group.ravel(), kind="stable"), np.cumsum(np.bincount(group.ravel()))[:-1])
    members = [members[k] for k in np.argsort(first)]
    labels = [str(record[chosen].min()) for chosen in members]
    if by_receiver or len(set(labels)) < len(labels) or labels == ["0"]:
        labels = [str(k + 1) for k in range(len(members))]
    return [(label, rows[chosen]) for label, chosen in zip(labels, members, strict=True)]


def _runs(points: FloatArray) -> int:
    return 1 + int(np.diff(points, axis=0).any(axis=1).sum())


def _used(headers: Headers, points: FloatArray) -> FloatArray:
    """Cartesian, and NaN for the traces that are left out: an auxiliary one may have any coordinates."""
    wanted = np.isin(np.arange(len(headers)), headers.rows())
    return np.where(wanted[:, None], _cartesian(points, headers.geographic), np.nan)


def _distance(source: FloatArray, receiver: FloatArray, geographic: bool) -> FloatArray:
    chord, diameter = np.linalg.norm(receiver - source, axis=1), 2 * _EQUATORIAL_RADIUS_KM
    return diameter * np.arcsin(np.minimum(chord / diameter, 1)) if geographic else chord


def _cartesian(points: FloatArray, geographic: bool) -> FloatArray:
    if not geographic:
        return np.column_stack([points, np.zeros(len(points))])
    longitude, latitude = np.radians(points).T
    squashed = (1 - _FLATTENING) ** 2
    normal = _EQUATORIAL_RADIUS_KM / np.sqrt(np.cos(latitude) ** 2 + squashed * np.sin(latitude) ** 2)
    axial = normal * np.cos(latitude)
    return np.column_stack([axial * np.cos(longitude), axial * np.sin(longitude), squashed * normal * np.sin(latitude)])


@dataclass(frozen=True)
class _Line:
    direction: FloatArray
    zero_km: float
    straight: bool

    def along(self, points: FloatArray) -> FloatArray:
        return (points @ self.direction - self.zero_km).round(9)


def _fit_line(points: FloatArray, geographic: bool) -> _Line | None:
    """The points' main axis, towards east (north for a line along a meridian), from the first point.

    Coordinates that vary along x or y alone are kept as they are.
    """
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points):
        return None
    extent = np.ptp(points, axis=0)
    if not extent.any() or (not geographic and not extent[:2].all()):
        return _Line(np.eye(3)[int(extent[1] > 0)], 0.0, True)
    centre = points.mean(axis=0)
    spread, axes = np.linalg.eigh((points - centre).T @ (points - centre))
    east = np.array([-centre[1], centre[0], 0]) / (np.hypot(*centre[:2]) + 1e-9) if geographic else np.eye(3)[0]
    direction = axes[:, -1]
    eastward, northward = direction @ east, direction[2 if geographic else 1]
    direction = direction * np.copysign(1, eastward if abs(eastward) > 0.1 else northward)
    return _Line(direction, float((points @ direction).min()), spread[1] <= _STRAIGHT**2 * spread[2])


def _reconcile(headers: Headers, source: FloatArray, receiver: FloatArray, distance: FloatArray) -> Positions:
    """Offsets from the headers where set, else from the coordinates; positions that agree with them."""
    stated = headers.offset_km
    measured = np.copysign(distance, receiver - source)
    both = np.isfinite(stated) & np.isfinite(measured) & (stated != 0)
    offset = np.where(np.isfinite(stated) & ~((stated == 0) & np.isfinite(measured)), stated, measured)
    origin = "the headers" if np.isfinite(stated).any() else "the coordinates"
    if both.any():
        if np.median(np.abs(distance[both] / np.abs(stated[both]) - 1)) > _AGREEMENT + 1e-3 / np.median(
            np.abs(stated[both])
        ):
            if distance[both].any():
                headers.warnings.append("the offsets and the coordinates disagree; the offsets are used")
            source = receiver = np.full(len(stated), np.nan)
        else:
            if not (stated < 0).any():
                offset = np.where(both, np.copysign(offset, measured), offset)
                origin += ", signed by the coordinates" * bool((offset < 0).any())
            elif np.sum(np.sign(stated[both] * measured[both])) < 0:
                source, receiver = 0 - source, 0 - receiver
                headers.notes.append("positions: x runs against the coordinates, to agree with the offsets' signs")
            # The offset field holds whole metres, too coarse for a short spread.
            rounded = np.abs(distance - np.abs(offset)) <= 0.5001e-3
            offset = np.where(rounded, np.copysign(distance, offset), offset)
    headers.notes.append(f"offsets: from {origin}")
    source = np.where(np.isfinite(source), source, np.nan_to_num(receiver - offset))
    return Positions(source, np.where(np.isfinite(receiver), receiver, source + offset), offset.round(9))
