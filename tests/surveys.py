"""Synthetic surveys on disk."""

import numpy as np

import refrac_fast as rf
from refrac_fast.io.waveforms.segy.writer import segy_bytes


def write_survey(folder, lines, shots, traces=40, distinct=4, one_file=False):
    """Lines with shots from both ends in turn, over a Moho that deepens from line to line; gives the plan's path.

    Only `distinct` sections a line are computed; the others are those with fresh noise. No line gets a 2-D model.
    """
    folder.mkdir(exist_ok=True)
    rng, plan = np.random.default_rng(0), "[defaults]\nline = false\n"
    for line in range(lines):
        crust = rf.LayeredModel([14, 14 + line], [6.0, 6.6, 8.1], [6.2, 6.9])
        offsets = np.linspace(240 / traces, 240, traces)
        sections = [
            rf.synthetic_gather(crust, offsets, frequency_hz=5, dt_s=0.02, noise=0.01, seed=k) for k in range(distinct)
        ]
        gathers = []
        for shot in range(shots):
            clean, back = sections[shot % distinct].traces, shot % 2
            noisy = clean + 0.01 * rng.standard_normal(clean.shape, np.float32)
            gathers.append(rf.Gather(noisy, 0.02, offsets * (1 - 2 * back), source_x_km=240 * back + 2 * (shot // 2)))
        for k, part in enumerate([gathers] if one_file else [[gather] for gather in gathers]):
            (folder / f"line{line}_{k:04d}.sgy").write_bytes(segy_bytes(part, "synthetic"))
        plan += f'[[line]]\nname = "L{line}"\nfiles = ["line{line}_*.sgy"]\n'
    (folder / "survey.toml").write_text(plan)
    return folder / "survey.toml"
