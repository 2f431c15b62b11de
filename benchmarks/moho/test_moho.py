"""How right the Moho is."""

import numpy as np
import pytest

import refrac_fast as rf
from tests import outside, samples


def test_the_moho_of_the_synthetic_sections(data, report):
    errors, widths, held = [], [], 0
    for name in outside.FLAT_CRUSTS:
        gather, truth = outside.crust(name)
        (side,) = rf.process_shot(gather).sides
        depth = side.moho_depth_km
        errors.append(
            np.subtract([depth.value, side.crust_velocity_km_s.value, side.mantle_velocity_km_s.value], truth)
        )
        widths.append(depth.high - depth.low)
        held += depth.low <= truth[0] <= depth.high
    for name, worst, most in zip(
        ("Moho, km", "crust, km/s", "mantle, km/s"), np.abs(errors).max(axis=0), (1, 0.06, 0.12), strict=True
    ):
        report(f"flat crusts, worst error of the {name}", worst, most=most)
    report("flat crusts, RMS error of the Moho, km", np.sqrt(np.mean(np.square(errors)[:, 0])), most=0.6)
    report("flat crusts, intervals that hold the truth", held, 3)
    report("flat crusts, widest interval, km", max(widths), most=5)
    dipping = [outside.crust(name) for name in ("dip_forward", "dip_reverse")]
    results = [rf.process_shot(gather) for gather, _ in dipping]
    alone = [
        result.sides[0].moho_depth_km.value - truth[0] for result, (_, truth) in zip(results, dipping, strict=True)
    ]
    report("dipping shots alone, worst error of the Moho, km", np.abs(alone).max(), most=3)
    (pair,) = rf.reversed_pairs(results)
    report(
        "dipping pair, error of the dip, degrees",
        abs(pair.moho_dip_deg.value - np.degrees(np.arctan(10 / 300))),
        most=0.5,
    )
    report(
        "dipping pair, error of the mantle, km/s", abs(pair.mantle_velocity_km_s.value - dipping[0][1][2]), most=0.08
    )
    report(
        "dipping pair, worst error of a depth, km",
        np.abs(np.subtract([each.value for each in pair.moho_depth_km], [34, 44])).max(),
        most=1.5,
    )
    assert np.isfinite(errors).all()


def test_the_moho_of_zelts_line(data, report):
    shots = rf.read_picks(data / "picks_rayinvr" / "tx7.in", phases=outside.ZELT_PHASES).by_shot()
    sides = {(round(side.source_x_km, 3), side.side): side for shot in shots for side in rf.process_shot(shot).sides}
    errors = [sides[key].moho_depth_km.value - depth for key, depth in outside.ZELT_DEPTH_KM.items()]
    report("tx7.in, worst difference from Zelt's Moho, km", np.abs(errors).max(), most=2)
    assert np.isfinite(errors).all()


@pytest.mark.parametrize("method", ["joint", "single-layer"])
def test_coverage(report, method):
    for name, share in zip(("depth", "velocity"), samples.covered_share(method, 200), strict=True):
        report(f"{method}: 95 % intervals that hold the {name}, %", 100 * share, 90, 99)
        assert share > 0


def test_coverage_from_waveforms(report):
    """Ray-traced sections of random crusts, with statics, reversed traces, and noise up to two thirds of Pn."""
    errors, held = [], []
    for seed in range(200):
        rng = np.random.default_rng(1000 + seed)
        crust = samples.random_crust(rng)
        depth_km, frequency_hz, count = crust.thickness_km.sum(), rng.uniform(4, 9), rng.choice([40, 60, 120])
        x, noise = np.linspace(0.1, 8, count) * depth_km, rng.choice([0.02, 0.05, 0.1, 0.2])
        clean = rf.synthetic_gather(crust, x, frequency_hz=frequency_hz, noise=noise, seed=seed)
        traces = np.where(rng.random((count, 1)) < 0.04, -clean.traces, clean.traces)
        (side,) = rf.process_shot(samples.with_traces(clean, traces, start_s=rng.normal(0, 0.02, count))).sides
        found = side.moho_depth_km
        errors.append(found.value - depth_km if found else np.nan)
        held.append(found is not None and found.low <= depth_km <= found.high)
    note = f"RMS error {np.sqrt(np.nanmean(np.square(errors))):.2f} km; no Moho in {np.isnan(errors).sum()}"
    report("from waveforms: 95 % intervals that hold the depth, %", 100 * np.mean(held), 90, 99, note)
    assert any(held)
