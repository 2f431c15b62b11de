"""Plain twins of the picker's kernels."""

import numpy as np
from scipy import ndimage, signal, special


def best_path_score(evidence, limits, shifts, jitter, bend, kink, entry, only=None):
    """The best total of any path; with `only`, of those that take exactly those cells (-1 off the path)."""
    slopes = shifts.shape[1]
    off, previous = 0.0, {}
    for j, row in enumerate(evidence):
        current = {}
        for t in range(min(max(limits[j], 0), len(row))):
            for s in range(slopes) if only is None or only[j] == t else ():
                source = t - shifts[j, s]
                moves = [(source, r, kink) for r in range(slopes)] + [(source, s, 0)]
                moves += [(source + step, s, jitter) for step in (-1, 1)] + [
                    (source, s + step, bend) for step in (-1, 1)
                ]
                options = [previous[u, r] - cost for u, r, cost in moves if (u, r) in previous]
                current[t, s] = max([off - entry, *options]) + row[t]
        off = max(current.values()) if only is not None and current else max([off, *current.values()])
        previous = current
    return off


def cell_averages(trace, first, step, cells, corners):
    x = trace[np.clip(first + np.arange(step * cells), 0, len(trace) - 1)]
    head = trace[np.clip(first, 0, len(trace) - 1) :][:step]
    middles = np.arange(len(head)) + 0.5
    rest = np.average(head, weights=middles * middles[::-1])
    x = (x - rest) * (min(first, len(trace) - 1) + np.arange(step * cells) >= 0)

    def band(b):
        low = [signal.butter(2, 2 * f, output="sos")[0] for f in corners[1:b] if f < 0.4]
        return signal.sosfilt([*low, signal.butter(2, 2 * corners[b], "high", output="sos")[0]], x)

    bands = [band(b) if corners[b] < 0.4 else 0 * x for b in range(len(corners))]
    return np.reshape([bands, np.square(bands)], (2, len(bands), cells, step)).mean(axis=3)


def noise_power(power, span):
    first = np.arange(0, len(power), 8)
    whole = (first >= span[0]) & (first + 8 <= span[1])
    ordered = np.sort(np.where(whole, power.reshape(-1, 8).mean(axis=1), 1))
    return np.sqrt(ordered[0] * ordered[whole.sum() // 4])


def stacked_power(levels, reach):
    pairs = np.minimum(levels, 1)
    pairs[..., :-1] += np.minimum(levels, 1)[..., 1:]
    stack = ndimage.uniform_filter1d(pairs, 2 * reach + 1, axis=1)
    quiet = np.sort(stack[..., ::4])[..., 10, None]
    return np.minimum(3 * (stack - quiet), 2), (pairs - quiet)[1:-1].mean(axis=0)


def trend(values, weight, share, stiffness, least_bend, turns):
    bends = sum(
        part[:, None] * np.eye(len(share), len(values), k)
        for k, part in enumerate([2 - 2 * share, 0 * share - 2, 2 * share])
    )
    bend = 1
    for _ in range(turns):
        curve = np.linalg.solve(
            np.diag(weight) + bends.T * (stiffness / np.hypot(bend, least_bend)) @ bends, weight * values
        )
        bend = bends @ curve
    return curve


def best_slant_stack(values, lines, magnitude):
    reach, cells = lines.shape[1] // 2, values.shape[1]
    padded = np.pad(values, ((reach, reach), (99, 99)))
    means = [np.mean([padded[k : k + len(values), 99 + c : 99 + c + cells] for k, c in enumerate(x)], 0) for x in lines]
    return np.max(np.abs(means) if magnitude else means, axis=0)


def convolved(image, weights, bias, rectify):
    half = len(weights) // 2
    padded = np.pad(np.maximum(image, 0) if rectify else image, ((half, half), (half, half), (0, 0)))
    windows = np.lib.stride_tricks.sliding_window_view(padded, weights.shape[:2], axis=(0, 1))
    return np.einsum("xtiab,abio->xto", windows, weights) + bias


class Steps:
    """The network's steps, on the weights as they were fitted."""

    def __init__(self, weights):
        self.weights = weights

    def layer(self, name, image, rectify):
        return convolved(image, self.weights[name], self.weights[f"{name}.bias"], rectify)

    def convolved(self, name, image, added=0):
        return self.layer(name, image, True) + added

    pointwise = convolved

    def halved(self, name, image):
        pairs = image[::2] + image[1::2]
        return self.layer(name, np.concatenate([pairs[:, ::2], pairs[:, 1::2]], axis=2), False)

    def doubled(self, name, image, added):
        return self.layer(name, image, False).repeat(2, axis=0).reshape(added.shape) + added

    def running_maximum(self, image):
        return np.maximum.accumulate(image, axis=1)


def from_scores(scores):
    outside, *own = (special.softmax(scores[..., 4:8], axis=1) * scores[..., 8:12]).sum(axis=1).T
    return special.softmax(np.c_[scores[..., :4].reshape(len(scores), -1), outside], axis=1)[:, :-1], np.array(own)


def places(start_s, cell_s, distance_km, first_cell, cells):
    since = start_s[:, None] / cell_s + np.arange(cells)
    km_s = distance_km[:, None] / cell_s / np.maximum(since, 0.5)
    moveout = np.gradient(first_cell) * np.sign(np.gradient(distance_km))
    spacing_km = np.abs(np.diff(distance_km)).mean()
    planes = np.arcsinh(moveout)[:, None] / 2, 2 * spacing_km / (spacing_km + distance_km[:, None])
    return np.broadcast_arrays(np.arcsinh(since / 4) / 3, np.log(km_s.clip(0.03, 30)) / 2, *planes)


def swing_start(window, detected, back, span, share):
    part = window[np.clip(detected + np.arange(-back, span), 0, len(window) - 1)]
    part = part - part[: back - 1].mean()
    part *= np.sign(part[back + 1 : back + 4].sum())
    turns = [k for k in range(back + 3, len(part)) if part[k] < 0.7 * part[back : k + 1].max()]
    top = back + part[back : min(turns, default=len(part)) + 1].argmax()
    below = np.flatnonzero(part[:top] < share * part[top]).max(initial=0)
    rise = max(part[below + 1] - part[below], 1e-100)
    return detected - back + below + np.clip((share * part[top] - part[below]) / rise, 0, 1)


def contrast(power, after, before, ahead, recent_allowance, precursor, outside):
    padded = np.r_[np.full(before, outside), power, np.full(max(after, ahead), outside)]
    out = []
    for k in range(before, before + len(power)):
        windows = padded[k - before : k].mean(), padded[k - after : k].mean() / recent_allowance
        out.append(padded[k : k + after].mean() / max(1, *windows, precursor * padded[k : k + ahead].mean()))
    return np.array(out)


def quiet_lags(signal, span, quiet, taper, order):
    window = np.outer(quiet, taper).ravel()[: len(signal)] * np.isin(np.arange(len(signal)), range(*span))
    return np.correlate(signal * window, signal * window, "full")[len(signal) - 1 :][: order + 1], window @ window


def despiked(x, ratio):
    x = x.copy()
    for k in range(10, len(x) - 12):
        steps = np.abs(np.diff(x[k - 5 : k + 1]))
        for width in (1, 2, 3) if steps[-1] > steps[:-1].sum() else ():
            around = np.r_[x[k - 10 : k], x[k + width : k + width + 10]]
            if np.abs(x[k : k + width] - (around.min() + around.max()) / 2).max() > ratio * np.ptp(around) / 2 > 0:
                x[k - 1 : k + width + 1] = np.linspace(x[k - 1], x[k + width], width + 2)
                break
    return x


def ripple_floor(window, shares, spans):
    peaks = [[np.abs(window[k : k + span]).max() for span in spans] for k in range(len(window))]
    return ((np.array(peaks) * shares) ** 2).sum(axis=1)


def cumulative_evidence(window, first, floor, start, stop, slope_scale, level, cap):
    slope = slope_scale * np.diff(window, prepend=window[0])
    energy = sum(part[first:][: len(floor)] ** 2 / (np.mean(part[start:stop] ** 2) + floor) for part in (window, slope))
    return -np.r_[0, np.cumsum(np.minimum(energy - level, cap))[:-1]]


def reweighted_line(x, t, prior, scales):
    weight = prior
    for scale in scales:
        line = np.polyfit(x, t, 1, w=np.sqrt(weight))
        residual = t - np.polyval(line, x)
        weight = prior / (1 + (residual / scale) ** 2)
    return line[1]


def first_sustained(distances, threshold, window, share):
    over = distances >= threshold
    starts = [k for k in range(len(over) - window + 1) if over[k] and over[k : k + window].sum() >= share * window]
    return starts[0] if starts else -1
