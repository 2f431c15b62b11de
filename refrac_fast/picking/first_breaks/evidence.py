"""How strongly each cell of a gather looks like the start of an arrival."""

import math

import numpy as np

from refrac_fast.core.arrays import MAD_TO_SIGMA, Float32Array, FloatArray
from refrac_fast.kernels.picking import energy
from refrac_fast.picking.conditioning import Conditioned
from refrac_fast.picking.noise import MEAN_NOISE

# The power just after a cell is compared with the power before it, over so many periods.
AFTER_PERIODS, BEFORE_PERIODS = 1.4, 10.0
# Noise in a window as short as the one after is seldom this many times its mean power.
RECENT_ALLOWANCE = 2.5
# The weakest arrival sought lifts a trace's score by this many standard deviations, on a side with
# so many traces (more traces can show a weaker one) ...
WEAK_ARRIVAL, USUAL_TRACES = 2.5, 100
# ... and this share of traces lack it, however clear their neighbours are.
ABSENT_SHARE = 0.15
# No trace counts for more than this log likelihood ratio, so that no burst of noise makes a path.
CAP = 4.0
# A rise in power of more than this ratio within half a period boosts the odds, by e to the cap at most.
SHARP_RATIO, SHARP_CAP = 6.0, 3.0
# A cell whose arrival has not begun within half a period gets no more than this ratio.
PROMPT_ALLOWANCE = 3.0
# What is this much weaker in power than the arrival just behind it is that arrival's precursor.
PRECURSOR, PRECURSOR_PERIODS = 1e-4, 3.0


def contrast(power: FloatArray, after: int, before: int, lookahead: int) -> Float32Array:
    """Mean power in the `after` cells from each cell on, over that in the `before` cells up to it.

    An arrival that began a moment ago is diluted in the long window, so a short one counts too.
    """
    return energy.contrast(power, after, before, max(lookahead, 1), RECENT_ALLOWANCE, PRECURSOR, MEAN_NOISE)


def standard_scores(population: Float32Array, ratio: Float32Array) -> Float32Array:
    """Power ratios as Gaussian scores (Wilson & Hilferty 1931), scaled by the gather's own noise.

    Arrivals fill few cells, so the bulk of the ratios gives the noise's centre and spread.
    """
    sample = np.sort(population.ravel()[:: max(population.size // 20_000, 1)])
    centre, upper = np.cbrt(sample[[len(sample) // 2, 3 * len(sample) // 4]]).tolist()
    scores = np.cbrt(ratio)
    # No noise, or a record that is mostly coda, must not make ordinary cells look unusual.
    scores -= max(centre, 0.9)
    scores *= 1 / min(max(MAD_TO_SIGMA * (upper - centre), 0.15), 0.4)
    return scores


def log_likelihood_ratio(score: Float32Array, boost: Float32Array, lift: float) -> Float32Array:
    """Of "an arrival that lifts the score by `lift` starts here" against "noise", capped, then boosted."""
    ratio = lift * score
    ratio -= lift**2 / 2
    np.exp(np.clip(ratio, -np.inf, CAP, out=ratio), out=ratio)
    ratio *= 1 - ABSENT_SHARE
    ratio += ABSENT_SHARE
    ratio *= boost
    return np.log(ratio, out=ratio)


def weakest_lift(traces: int) -> float:
    return WEAK_ARRIVAL * float(np.clip(USUAL_TRACES / traces, 0.15, 1)) ** 0.25


def first_break_scores(data: Conditioned, power: FloatArray, fastest_km_s: float) -> tuple[Float32Array, Float32Array]:
    """Each cell's standard score, and a factor on the odds of the very cell at which a clear arrival starts."""
    half, lookahead = data.cells(0.5), data.cells(PRECURSOR_PERIODS)
    ratio = contrast(power, data.cells(AFTER_PERIODS), data.cells(BEFORE_PERIODS), lookahead)
    prompt = contrast(power, half, 3 * half, lookahead // 2)
    boost = prompt * (1 / SHARP_RATIO)
    np.clip(boost, 1, math.exp(SHARP_CAP), out=boost)
    prompt *= PROMPT_ALLOWANCE
    np.clip(prompt, PROMPT_ALLOWANCE, np.inf, out=prompt)
    scores = standard_scores(ratio, np.minimum(ratio, prompt, out=prompt))
    # Nothing arrives before the shot, however loud the crew was.
    first = np.ceil((np.abs(data.offset_km) / fastest_km_s - data.period_s / 2 - data.cell_start_s) / data.cell_s)
    for values, neutral in ((scores, 0), (boost, 1)):
        data.keep_recorded(values, neutral, np.clip(first, 0, scores.shape[1]).astype(np.int64))
        values[:, -half:] = neutral
    return scores, boost
