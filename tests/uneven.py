"""Synthetic shots over crusts that change along the line, and how the intervals of their Mohos score."""

import numpy as np
from scipy import signal

import refrac_fast as rf
from refrac_fast.synthetic.sections import GAMMA, ONSET_SHARE, source_wavelet
from tests import outside

DT_S = 0.016


def surface_of(crust):
    return crust.x_km, crust.boundaries_km[0]


def section(rng, crust, spread, pmp=True, noise=0.05):
    """Ray times with a wavelet, coda and noise. Every arrival has the copies that could pass for PmP.

    At sea those are the bubble and the bounces in the water at both ends; on land, a basin's reverberation.
    """
    traces, times = spread.traces, spread.times_s
    x, hertz, at_sea = np.abs(traces.offset_km), rng.uniform(4.5, 7), "Pw" in times
    steepness = x / crust.thickness_km((traces.source_x_km + traces.receiver_x_km) / 2)
    amplitudes = {"Pg": np.exp(-steepness / 6), "Pn": 0.3 * (steepness > 2.6), "Pw": 5.0}
    amplitudes["PmP"] = pmp * np.interp(steepness, [1.2, 2.6, 8], [0.2, 1.5, 0.5])
    if at_sea:
        water_s = [1.3 * crust.surface(end) for end in (traces.receiver_x_km, traces.source_x_km)]
        copies = [(0, 1), (rng.uniform(0.1, 0.2), 0.4), (water_s[0], -rng.uniform(0.6, 1.3)), (water_s[1], -0.3)]
    else:
        copies = [(0, 1), (rng.uniform(0.6, 2.5), -rng.uniform(0, 0.8))]
    start_s, samples = np.maximum(x / 8.5 - 2, 0), round(18 / DT_S)
    spikes, statics_s = np.zeros((len(x), samples + 2)), rng.normal(0, 0.004 if at_sea else 0.02, len(x))
    for phase, time_s in times.items():
        for lag_s, share in copies:
            place = np.nan_to_num((time_s + lag_s + statics_s - start_s) / DT_S, nan=samples).clip(0, samples)
            for cell, weight in ((place // 1, 1 - place % 1), (place // 1 + 1, place % 1)):
                spikes[np.arange(len(x)), cell.astype(int)] += weight * share * amplitudes[phase]
    spikes = spikes[:, :samples]
    coda = np.sqrt(signal.lfilter([0, 1], [1, -np.exp(-hertz * DT_S / 4)], spikes**2))
    spikes += (0.05 * coda + 0.4 * noise) * rng.standard_normal(spikes.shape)
    wavelet = source_wavelet(np.arange(-GAMMA / hertz / 2, GAMMA / hertz / 2, DT_S), hertz)
    wavelet = wavelet[np.argmax(np.abs(wavelet) >= ONSET_SHARE * wavelet.max()) - 1 :]
    ends = {name: getattr(traces, name) for name in ("source_x_km", "receiver_x_km", "source_z_km", "receiver_z_km")}
    recorded = signal.lfilter(wavelet, 1, spikes).astype(np.float32)
    return rf.Gather(recorded, DT_S, traces.offset_km, start_s=start_s, shot=traces.shot[0], **ends)


def moho_scores(results, true_z_km, slack_km=0.0):
    """Rows of (error, width, whether the interval holds): for each side that has a Moho, and each end of a pair."""

    def row(x_km, z):
        return z.value - true_z_km(x_km), z.high - z.low, z.low - slack_km <= true_z_km(x_km) <= z.high + slack_km

    sides = [row(side.moho_x_km, side.moho_z_km) for result in results for side in result.sides if side.moho_z_km]
    pairs = rf.reversed_pairs(results)
    ends = [row(*end) for pair in pairs for end in zip(pair.source_x_km, pair.moho_z_km, strict=True)]
    return np.reshape(sides, (-1, 3)), np.reshape(ends, (-1, 3))


def gulf_pmp():
    """On each trace of the real ocean-bottom gather: our PmP, the reference's, and whether ours is the multiple."""
    ((gather, first_s),) = outside.picked_gathers("obs_gulf_of_california")
    time_s, reference_s = np.full((2, len(gather)), np.nan)
    picks = rf.process_shot(gather).picks
    time_s[picks.trace[picks.phase == "PmP"] - 1] = picks.time_s[picks.phase == "PmP"]
    for row in outside.rows(outside.DATA / "obs_gulf_of_california" / "reference.csv"):
        if row["phase"] == "PmP":
            reference_s[int(row["trace"]) - 1] = float(row["time_s"])
    return time_s, reference_s, np.abs(time_s - first_s - 2 * gather.receiver_z_km / 1.5) < 0.25
