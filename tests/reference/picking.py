"""Plain twins of the picker's kernels."""

import numpy as np


def best_path_score(evidence, limits, shifts, jitter, bend, kink, entry, only=None):
    """The best total of any path; with `only`, of those that take exactly those cells (-1 off the path)."""
    slopes = shifts.shape[1]
    off, previous = 0.0, {}
    for j, row in enumerate(evidence):
        current = {}
        for t in range(min(max(limits[j], 0), len(row))):
            for s in range(slopes) if only is None or only[j] == t else ():
                options = [off - entry]
                source = t - shifts[j, s]
                for (u, r), value in previous.items():
                    if u == source:
                        options.append(value - (0 if r == s else min(bend, kink) if abs(r - s) == 1 else kink))
                    elif abs(u - source) == 1 and r == s and 0 <= source < min(limits[j - 1], len(row)):
                        options.append(value - jitter)
                current[t, s] = max(options) + row[t]
        off = max(current.values()) if only is not None and current else max([off, *current.values()])
        previous = current
    return off


def contrast(power, after, before, ahead, recent_allowance, precursor, outside):
    padded = np.r_[np.full(before, outside), power, np.full(max(after, ahead), outside)]
    out = []
    for k in range(before, before + len(power)):
        windows = padded[k - before : k].mean(), padded[k - after : k].mean() / recent_allowance
        out.append(padded[k : k + after].mean() / max(1, *windows, precursor * padded[k : k + ahead].mean()))
    return np.array(out)


def cumulative_evidence(window, floor, start, stop, slope_scale, level, cap):
    slope = slope_scale * np.diff(window, prepend=window[0])
    energy = sum(part**2 / (np.mean(part[start:stop] ** 2) + floor) for part in (window, slope))
    return -np.r_[0, np.cumsum(np.minimum(energy - level, cap))[:-1]]


def first_sustained(distances, threshold, window, share):
    over = distances >= threshold
    starts = [k for k in range(len(over) - window + 1) if over[k] and over[k : k + window].sum() >= share * window]
    return starts[0] if starts else -1
