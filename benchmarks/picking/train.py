"""Fit the picker's network on random synthetic gathers, and write its weights into the package.

    pip install torch
    python -m benchmarks.picking.train

No real record is used. Each gather is shown as the picker will meet it: whole, and in strips of
several scales along guides that are wrong in the ways that the picker's own guides are. Run calibrate.py afterwards.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import torch
from scipy.ndimage import gaussian_filter1d
from torch.nn import functional

from refrac_fast.picking.first_breaks import network, search
from refrac_fast.picking.first_breaks.look import Look
from refrac_fast.picking.first_breaks.spread import live_spread
from refrac_fast.picking.first_breaks.view import CELLS, CHANNELS, SIGNED_CHANNELS, Strip, picture
from refrac_fast.synthetic.gathers.chance import Chance
from refrac_fast.synthetic.gathers.recording import random_gather

WEIGHTS = Path(network.__file__).with_name("weights.npz")
# Each layer's kernel size, inputs and outputs.
SHAPES = {
    "patches": (1, network.PATCH_CELLS * CHANNELS, 32),
    **{f"{name}.{k}": (3, 32, 32) for name in ("full", "half", "half_again", "full_again") for k in (1, 2)},
    "to_half": (1, 64, 32),
    "to_quarter": (1, 64, 64),
    "to_eighth": (1, 128, 64),
    **dict.fromkeys(("quarter", "eighth", "before", "quarter_again"), (3, 64, 64)),
    "from_eighth": (1, 64, 128),
    "from_quarter": (1, 64, 64),
    "from_half": (1, 32, 64),
    "scores": (1, 32, 32),
}
# The widths of the pictures, and how many of each make a batch.
BATCHES = {16: 14, 24: 10, 32: 8, 48: 5, 80: 3}
WIDTH_SHARES = (0.08, 0.17, 0.2, 0.3, 0.25)
# The newest pictures of each width are kept, and each is shown about REUSE times.
KEPT_BATCHES, REUSE = 400, 4
# The share of gathers whose strips the search itself chooses.
OWN_SHARE = 0.5
# Tests and benchmarks use smaller seeds.
FIRST_SEED = 10**6


def wrong_guide(chance, onset_s, period_s, cell_s):
    """The true curve, smoothed and displaced; now and then it leaves for a later phase, or for the noise."""
    count, place = len(onset_s), np.arange(len(onset_s))
    trend = np.polyval(np.polyfit(place, onset_s, 1), place)
    guide_s = trend + gaussian_filter1d(onset_s - trend, chance.scale(0.4, 2.5), mode="nearest")
    if chance.happens(0.6):  # it follows the sharper bends
        guide_s = onset_s + np.clip(guide_s - onset_s, -3 * cell_s, 3 * cell_s)
    length = chance.scale(2, 30)
    guide_s += cell_s * (chance.scale(0.3, 8) * min(length / 8, 1) * chance.wander(count, length))
    guide_s += cell_s * (chance.normal(0, chance.choice([8, 24])) + chance.normal(0, chance.scale(0.1, 1.2), count))
    if chance.happens(0.25):
        beyond = np.maximum((place - chance.uniform(0, count)) * chance.choice([-1, 1]), 0)
        astray = np.minimum(beyond * chance.scale(0.3, 30), chance.scale(10, 150))
        guide_s += cell_s * astray * chance.choice([1, 1, -0.5])
    if chance.happens(0.07):
        guide_s += cell_s * chance.uniform(70, 200) * chance.choice([-1, -1, -1, 1])
    return guide_s


def strips_and_pictures(chance, spread, known, weights):
    """Those that the search itself comes to, with the weights so far; or those along wrong guides."""
    shear, looks = known.kind == "shear", []
    if weights and chance.happens(OWN_SHARE):
        search.close_in(spread, lambda strip: looks.append(Look.at(spread, strip, shear, None, weights)) or looks[-1])
        return [(look.strip, picture(spread, look.strip, shear)) for look in looks]
    onset_s, period_s = known.onset_s[spread.rows], known.period_s[spread.rows]
    strips = [Strip.whole_record(spread)]
    for cells_per_period in (chance.scale(2, 5), chance.scale(3, 10), chance.scale(8, 18)):
        step = max(round(np.median(period_s) / spread.dt_s / cells_per_period), 1)
        strips.append(Strip.along(spread, wrong_guide(chance, onset_s, period_s, step * spread.dt_s), step))
    return [(strip, picture(spread, strip, shear)) for strip in strips]


def examples(chance, width, weights):
    """Pictures of one new gather, each with its labels: (cell, live, log period, correlated, weight) a trace."""
    count = int(chance.integers(4 if width == 16 else width - 7, width + 1)) if chance.happens(0.5) else width
    known = random_gather(int(chance.integers(FIRST_SEED, 2**62)), count)
    spread, _ = live_spread(known.gather)
    if len(spread) < 3:
        return
    onset_s, period_s, live = (values[spread.rows] for values in (known.onset_s, known.period_s, known.live))
    sample = (onset_s - spread.start_s) / spread.dt_s
    on_record = (sample >= spread.spans[:, 0] - 1) & (sample < spread.spans[:, 1])
    for strip, seen in strips_and_pictures(chance, spread, known, weights):
        image, labels = np.zeros((width, CELLS, CHANNELS), np.float16), np.zeros((width, 5), np.float32)
        image[: len(spread)] = seen.transpose(1, 2, 0)
        labels[: len(spread)] = np.c_[
            strip.cell(onset_s) if live.any() else np.full(len(spread), -9),
            live & on_record,
            np.log(period_s / strip.cell_s),
            np.full(len(spread), known.kind == "vibroseis"),
            np.ones(len(spread)),
        ]
        yield image, labels


class Steps(network.Steps):
    """The network's steps in PyTorch, on a batch of images."""

    def linear(self, name, image):
        return functional.linear(image, self.weights[name][0, 0].T, self.weights[f"{name}.bias"])

    def convolved(self, name, image, added=None):
        image, kernel, bias = torch.relu(image), self.weights[name], self.weights[f"{name}.bias"]
        planes = functional.conv2d(image.permute(0, 3, 1, 2), kernel.permute(3, 2, 0, 1), bias, padding=1)
        return planes.permute(0, 2, 3, 1) if added is None else planes.permute(0, 2, 3, 1) + added

    def pointwise(self, name, image):
        return self.linear(name, torch.relu(image))

    def halved(self, name, image):
        batch, traces, cells, channels = image.shape
        return self.linear(name, image.reshape(batch, traces // 2, 2, cells // 2, 2 * channels).sum(2))

    def doubled(self, name, image, added):
        batch, traces, cells, channels = added.shape
        larger = self.linear(name, image).reshape(batch, traces // 2, 1, cells, channels)
        return (added.reshape(batch, traces // 2, 2, cells, channels) + larger).reshape(added.shape)

    def running_maximum(self, image):
        return torch.cummax(image, -2).values


def forward(weights, pictures):
    """The scores of the cells (batch, traces, CELLS) and the traces (batch, traces, 4), as in `from_scores`."""
    steps = Steps(weights)
    patches = steps.linear("patches", pictures.reshape(*pictures.shape[:2], CELLS // network.PATCH_CELLS, -1))
    cells, telling, own = network.layers(patches, steps)[..., :12].split(4, -1)
    return cells.flatten(-2), (torch.softmax(telling, -2) * own).sum(-2)


def losses(cells, traces, labels):
    cell, live, log_period, correlated, weight = labels.unbind(-1)
    inside = (cell > -1) & (cell < CELLS)
    target = torch.softmax(-0.5 * ((torch.arange(CELLS) - cell.clamp(-1, CELLS)[..., None]) / 0.5) ** 2, -1)
    target = torch.cat([target * (target > 1e-6) * inside[..., None], ~inside[..., None]], -1)
    log_odds = torch.log_softmax(torch.cat([cells, traces[..., :1]], -1), -1)
    # The strip must hold the arrival for the trace's own scores to be judged.
    shown = inside * live
    parts = [
        -(target * log_odds).sum(-1) * (0.3 + 0.7 * live),
        2 * functional.binary_cross_entropy_with_logits(traces[..., 1], live, reduction="none") * (0.2 + 0.8 * inside),
        functional.smooth_l1_loss(traces[..., 2], log_period, reduction="none", beta=0.2) * shown * 1.5,
        functional.binary_cross_entropy_with_logits(traces[..., 3], correlated, reduction="none") * shown * 0.5,
    ]
    return torch.stack([(part * weight).sum() / weight.sum() for part in parts])


def orthogonalised(gradient):
    """Muon's step (Jordan et al. 2024): the nearest orthogonal matrix, by Newton-Schulz iteration."""
    matrix = gradient.reshape(-1, gradient.shape[-1]) / (gradient.norm() + 1e-12)
    # Each iteration multiplies the matrix by a polynomial of its small square, so the factors are gathered first.
    square, identity = matrix.T @ matrix, torch.eye(matrix.shape[1])
    product = identity
    for _ in range(5):
        factor = torch.addmm(square, square, square, beta=-4.775, alpha=2.0315).add_(identity, alpha=3.4445)
        square, product = factor @ square @ factor, product @ factor
    return (matrix @ product).reshape(gradient.shape)


def starting_weights():
    weights = {}
    for name, (size, inputs, outputs) in SHAPES.items():
        residual = size == 3 and not name.endswith(".1")
        gain = 0.3 if residual or name == "scores" else 0.6 if name[:2] in ("to", "fr") else 1.2
        weights[name] = torch.randn(size, size, inputs, outputs) * gain / (size * inputs**0.5)
        weights[f"{name}.bias"] = torch.zeros(outputs)
    return weights


def train(weights, steps, rates, seed, output):
    chance, kept, owed = Chance(np.random.PCG64(seed)), {width: [] for width in BATCHES}, dict.fromkeys(BATCHES, 0.0)
    kernels = [weights[name].requires_grad_() for name in SHAPES]
    momenta = [torch.zeros_like(kernel) for kernel in kernels]
    biases = torch.optim.Adam([weights[f"{name}.bias"].requires_grad_() for name in SHAPES], betas=(0.9, 0.99))
    recent = []
    for step in range(steps):
        if step % 50 == 0:
            so_far = network.prepared({name: values.detach().numpy() for name, values in weights.items()})
        width = int(chance.choice(list(BATCHES), p=WIDTH_SHARES))
        pool, size = kept[width], BATCHES[width]
        owed[width] += size / REUSE
        while owed[width] > 0 or len(pool) < 10 * size:
            new = list(examples(chance, width, so_far))
            pool += new
            owed[width] = max(owed[width] - len(new), -4)
        del pool[: -KEPT_BATCHES * size]
        # A mirrored spread, or one of the other polarity, is as good a gather.
        batch = [
            [part[::turn] for part in pool[k]]
            for k in chance.integers(len(pool), size=size)
            for turn in [chance.choice([-1, 1])]
        ]
        pictures, labels = (torch.from_numpy(np.stack(parts)).float() for parts in zip(*batch, strict=True))
        pictures[: size // 2, ..., SIGNED_CHANNELS] *= -1
        parts = losses(*forward(weights, pictures), labels)
        parts.sum().backward()
        torch.nn.utils.clip_grad_norm_(weights.values(), 5, error_if_nonfinite=True)

        rate = np.interp(step, [0, steps], rates) * min((step + 1) / 50, 1)
        biases.param_groups[0]["lr"] = rate / 3
        biases.step()
        biases.zero_grad()
        with torch.no_grad():
            for kernel, momentum in zip(kernels, momenta, strict=True):
                momentum.mul_(0.93).add_(kernel.grad)
                kernel.mul_(1 - 0.02 * rate).sub_(orthogonalised(kernel.grad + 0.93 * momentum), alpha=rate)
                kernel.grad = None
        recent.append(parts.detach().numpy())
        if (step + 1) % 250 == 0 or step + 1 == steps:
            print(step + 1, f"{time.process_time():.0f} s", np.mean(recent, axis=0).round(3), flush=True)
            recent.clear()
            draft = output.with_suffix(".draft.npz")
            np.savez(draft, **{name: values.detach().numpy().astype(np.float16) for name, values in weights.items()})
            draft.replace(output)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=40_000)
    parser.add_argument("--rates", type=float, nargs=2, default=(0.012, 0.0), help="the first and last learning rates")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--resume", type=Path, help="weights to start from")
    parser.add_argument("--output", type=Path, default=WEIGHTS)
    options = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(options.seed)
    if options.resume:
        start = {name: torch.from_numpy(values).float() for name, values in np.load(options.resume).items()}
    else:
        start = starting_weights()
    train(start, options.steps, options.rates, options.seed, options.output)
