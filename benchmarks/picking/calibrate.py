"""Fit the picker's calibration on random synthetic gathers, and write its weights into the package.

    pip install torch
    python -m benchmarks.picking.calibrate

No real record is used. The picker is run on each gather, and its signs are set against its true errors.
"""

import argparse
from pathlib import Path

import numpy as np
import torch
from joblib import Parallel, delayed
from torch.nn import functional

from refrac_fast.picking.first_breaks import calibration
from refrac_fast.picking.first_breaks.onsets import Timing
from refrac_fast.picking.first_breaks.search import find_arrival
from refrac_fast.picking.first_breaks.spread import live_spread
from refrac_fast.synthetic.gathers.recording import random_gather, random_misfire

WEIGHTS = Path(calibration.__file__).with_name("calibration.npz")
# Tests and benchmarks use smaller seeds, and train.py larger ones.
FIRST_SEED, TRACES = 10**5, (6, 12, 24, 24, 32, 48, 48, 64, 100)
# One gather in so many holds noise alone.
MISFIRE_EVERY = 7
# An error of so many periods is gross: three tolerances, on most of the real sets.
GROSS = 1.2
# The share of the other errors that two sigmas cover.
COVERED = 0.9
HIDDEN, STEPS, BATCH = 24, 3000, 1024


def example(seed):
    """A row a trace: whether it is live, its error in periods, and its signs."""
    draw = random_gather if seed % MISFIRE_EVERY else random_misfire
    known = draw(seed, TRACES[seed % len(TRACES)])
    spread, shear = live_spread(known.gather)[0], known.kind == "shear"
    if not len(spread):
        return None
    arrival = find_arrival(spread, shear)
    timing = Timing.of(spread, arrival, shear)
    error = np.nan_to_num(np.abs(timing.time_s - known.onset_s[spread.rows])) / arrival.period_s
    return np.column_stack([known.live[spread.rows], error, calibration.in_context(timing.signs)]).astype(np.float32)


def loss(scores, live, error):
    """Cross entropies for the two probabilities, and the quantile loss for sigma."""
    live_odds, right_odds, log_sigma = scores.unbind(-1)
    right, excess = live * (error < GROSS), torch.log(error + 0.01) - (log_sigma + np.log(2))
    return (
        2 * functional.binary_cross_entropy_with_logits(live_odds, live)
        + functional.binary_cross_entropy_with_logits(right_odds, right, weight=live)
        + 3 * (right * torch.maximum(COVERED * excess, (COVERED - 1) * excess)).mean()
    )


def fit(rows):
    torch.manual_seed(0)
    rows = torch.from_numpy(rows)
    mean, scale = rows[:, 2:].mean(0), rows[:, 2:].std(0)
    hidden, scores = torch.nn.Linear(len(mean), HIDDEN), torch.nn.Linear(HIDDEN, 3)
    optimiser = torch.optim.AdamW([*hidden.parameters(), *scores.parameters()], weight_decay=0.15)
    for step in range(STEPS):
        batch = rows[torch.randint(len(rows), (BATCH,))]
        optimiser.param_groups[0]["lr"] = 0.01 * (1 - step / STEPS)
        optimiser.zero_grad()
        # Noise on the signs keeps the fit from learning single gathers by their means.
        signs = (batch[:, 2:] - mean) / scale + 0.15 * torch.randn(BATCH, len(mean))
        loss(scores(torch.tanh(hidden(signs))), *batch[:, :2].unbind(-1)).backward()
        optimiser.step()
    weights = {
        "hidden": (hidden.weight / scale).T,
        "hidden.bias": hidden.bias - hidden.weight @ (mean / scale),
        "scores": scores.weight.T,
        "scores.bias": scores.bias,
    }
    return {name: values.detach().numpy() for name, values in weights.items()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gathers", type=int, default=14000)
    parser.add_argument("--output", type=Path, default=WEIGHTS)
    options = parser.parse_args()
    torch.set_num_threads(1)
    examples = Parallel(-1)(delayed(example)(FIRST_SEED + k) for k in range(options.gathers))
    np.savez(options.output, **fit(np.concatenate([rows for rows in examples if rows is not None])))
