"""Lines whose Moho is known, outside ones and random ones, and the score of a crust on them."""

from dataclasses import dataclass

import numpy as np

import refrac_fast as rf
from refrac_fast.io.models.surface import read_surface
from refrac_fast.synthetic.crusts import KINDS, random_crust, random_ground
from refrac_fast.synthetic.line_picks import noisy_picks, random_spreads, spread
from refrac_fast.synthetic.line_sections import line_gather
from tests.outside import DATA, ZELT_PHASES

SPANS_KM = {"line_land": (30, 270), "line_margin": (20, 160), "line_obs": (240, 390), "picks_rayinvr": (50, 290)}


@dataclass
class Line:
    """`surface` and `moho` are rows of x and z."""

    picks: rf.Picks
    surface: np.ndarray
    moho: np.ndarray
    span_km: tuple

    def score(self, crust):
        """Over the span: the Moho's RMS and mean error, the share where the band holds it, and the band's width."""
        x = np.linspace(*self.span_km, 200)
        found, low, high = (
            np.interp(x, crust.x_km, z) for z in (crust.moho_z_km, crust.moho_low_km, crust.moho_high_km)
        )
        true = np.interp(x, *self.moho.T)
        return {
            "rms_km": np.sqrt(np.mean((found - true) ** 2)),
            "bias_km": np.mean(found - true),
            "holds": np.mean((low <= true) & (true <= high)),
            "width_km": np.median(high - low),
        }

    def refractor_score(self, crust):
        """Over the span, where `moho` is the top of the bedrock: the RMS error as a share of the depth, and `holds`."""
        found, true = crust.refractor, np.interp(crust.x_km, *self.moho.T)
        inside = found.constrained & (crust.x_km > self.span_km[0]) & (crust.x_km < self.span_km[1])
        error = (found.z_km - true) / (true - crust.surface_z_km)
        holds = (found.low_km <= true) & (true <= found.high_km)
        return {"error": np.sqrt(np.mean(error[inside] ** 2)), "holds": holds[inside].mean()}


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")


def outside_line(name, noise_seed=0):
    folder = DATA / name
    surface = read_surface(folder / "surface.csv")
    if name == "line_obs":
        picks, truth = rf.read_picks(folder / "picks.csv"), table(folder / "moho.csv")
        moho = (truth["rayinvr_moho_z_km"] + truth["tomo2d_moho_z_km"]) / 2
    elif name == "picks_rayinvr":
        picks, truth = rf.read_picks(folder / "tx7.in", phases=ZELT_PHASES), table(folder / "moho.csv")
        moho = truth["moho_z_km"]
    else:
        picks, truth = exact_picks(folder, np.random.default_rng(noise_seed)), table(folder / "interfaces.csv")
        moho = truth["moho_z_km"]
    return Line(
        picks, np.column_stack([surface.x_km, surface.z_km]), np.column_stack([truth["x_km"], moho]), SPANS_KM[name]
    )


def exact_picks(folder, rng):
    """A synthetic line's ray times with noise: first arrivals less Pw, and PmP at one to five crustal thicknesses."""
    model, parts = table(folder / "interfaces.csv"), []
    for path in sorted(folder.glob("*.truth.csv")):
        rows = table(path)
        rows = rows[np.isfinite(rows["onset_s"])]
        ends = {name: rows[name] for name in ("source_x_km", "source_z_km", "receiver_x_km", "receiver_z_km", "trace")}
        offset = rows["receiver_x_km"] - rows["source_x_km"]
        first, reflected = (
            rows[key] + rng.normal(0, s, len(rows)) for key, s in (("ray_s", 0.03), ("pmp_ray_s", 0.05))
        )
        picks = rf.Picks(offset, first, sigma_s=0.04, phase=rows["phase"], shot=path.name.split(".")[0], **ends)
        thickness = np.interp(rows["pmp_x_km"], model["x_km"], model["moho_z_km"] - model["surface_z_km"])
        wide = (np.abs(offset) > thickness) & (np.abs(offset) < 5 * thickness)
        parts += [picks[rows["phase"] != "Pw"], picks.replace(time_s=reflected, sigma_s=0.06, phase="PmP")[wide]]
    return rf.Picks.concatenate(parts)


def random_line(number):
    """Land, margin and rift in turn, with sparse and dense shots, noise and 3 % of outliers."""
    rng = np.random.default_rng(number)
    crust = random_crust(rng, KINDS[number % 3])
    picks = noisy_picks(rng, crust, random_spreads(rng, crust, dense=bool(number // 3 % 2)))
    return _with_truth(picks, crust)


def small_line(kind="land", seed=4):
    """Five gathers and few traces, for tests that need a quick fit. It has no outliers."""
    rng = np.random.default_rng(seed)
    crust = random_crust(rng, kind)
    length, at_sea = crust.x_km[-1], kind == "margin"
    fixed, moving = np.linspace(0.02, 0.98, 7 if at_sea else 5) * length, np.linspace(0.005, 0.995, 72) * length
    spreads = [spread(crust, str(k), round(x, 3), moving.round(3), at_sea) for k, x in enumerate(fixed.tolist(), 1)]
    return _with_truth(noisy_picks(rng, crust, spreads, outliers=0), crust)


def random_sections(number, reflection=1.0):
    """The truth and the gathers of a line with sparse shots, at a random frequency and noise."""
    rng = np.random.default_rng(number)
    crust = random_crust(rng, KINDS[number % 3])
    spreads = random_spreads(rng, crust, dense=False)
    settings = rng.uniform(4, 8), rng.uniform(0.03, 0.12), reflection
    return _with_truth(noisy_picks(rng, crust, spreads, 1e-6, 0), crust), [
        line_gather(rng, crust, each, *settings) for each in spreads
    ]


def small_sections(reflection=1.0, seed=4):
    """The truth and the gathers of four shots into 60 stations."""
    rng = np.random.default_rng(seed)
    crust = random_crust(rng, "land")
    shots, stations = ((np.linspace(*ends) * crust.x_km[-1]).round(2) for ends in ((0.02, 0.98, 4), (0.005, 0.995, 60)))
    spreads = [spread(crust, str(k), x, stations, False) for k, x in enumerate(shots.tolist(), 1)]
    gathers = [line_gather(rng, crust, each, 5, 0.04, reflection) for each in spreads]
    return _with_truth(noisy_picks(rng, crust, spreads, 1e-6, 0), crust), gathers


def true_rows(truth, picks):
    """For each pick, the true time and phase of its trace's PmP or first arrival; NaN and '' where there is none."""
    keys = [zip(each.shot, each.trace, each.phase == "PmP", strict=True) for each in (truth, picks)]
    known = dict(zip(keys[0], zip(truth.time_s, truth.phase, strict=True), strict=True))
    return map(np.array, zip(*(known.get(key, (np.nan, "")) for key in keys[1]), strict=True))


def random_spread(number):
    """Picks of 5 to 13 hammer shots into 48 geophones, with the top of the bedrock for a Moho."""
    rng = np.random.default_rng(number)
    length = rng.choice([0.048, 0.096, 0.24])
    ground, geophones, parts = random_ground(rng, length), (np.arange(48) + 0.5) / 48 * length, []
    for k, x in enumerate(np.linspace(0, length, rng.choice([5, 7, 13]))):
        each = spread(ground, str(k), x, geophones, False)
        sigma_s = 0.01 * each.times_s["Pg"].max()
        time_s = np.abs(each.times_s["Pg"] + rng.normal(0, sigma_s, 48))
        parts.append(each.traces.replace(time_s=time_s, status="ok", sigma_s=sigma_s))
    return _with_truth(rf.Picks.concatenate(parts), ground, 1)


def _with_truth(picks, crust, boundary=3):
    surface, moho = (np.column_stack([crust.x_km, crust.boundaries_km[k]]) for k in (0, boundary))
    return Line(picks, surface, moho, (0.1 * crust.x_km[-1], 0.9 * crust.x_km[-1]))
