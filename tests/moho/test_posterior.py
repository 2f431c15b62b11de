import numpy as np
import pytest

import refrac_fast as rf
from refrac_fast.moho.priors import PRIORS
from refrac_fast.moho.sir import tempered_sir
from tests import outside, samples


def test_sir_reproduces_the_quadrature():
    picks = rf.Picks([72, 84, 96, 108], [16.10, 17.46, 18.90, 20.38], sigma_s=0.05, phase="PmP")
    (side,) = rf.process_shot(picks, method="single-layer", prior="flat").sides
    velocity, depth = side.crust_velocity_km_s, side.moho_depth_km
    assert (velocity.value, velocity.sigma) == pytest.approx((6.440, 0.051), abs=0.002)
    assert (depth.value, depth.sigma) == pytest.approx((37.35, 0.72), abs=0.025)
    assert side.effective_sample_size > 10_000 and side.mantle_velocity_km_s is None


def test_tempering_rescues_a_poor_proposal():
    found = tempered_sir(
        lambda z: -50 * ((z - [3, -2]) ** 2).sum(axis=1),
        np.zeros(2),
        np.eye(2),
        4000,
        np.random.default_rng(0),
    )
    assert found.stages > 1
    np.testing.assert_allclose([found.points.mean(axis=0), found.points.std(axis=0)], [[3, -2], [0.1, 0.1]], atol=0.012)


def test_single_layer_intervals_hold_the_truth():
    assert all(0.90 <= share <= 0.99 for share in samples.covered_share("single-layer", 200))


def test_joint_intervals_hold_the_truth_of_richer_crusts():
    assert all(share >= 0.85 for share in samples.covered_share("joint", 30))


@pytest.mark.parametrize("method", ["joint", "single-layer"])
@pytest.mark.parametrize("depth", [9, 72])
def test_an_unusual_crust_is_not_pulled_to_the_prior(method, depth):
    picks = samples.crustal_picks(rf.LayeredModel([depth], [6.4, 8.1]), np.random.default_rng(0), 0.03)
    (side,) = rf.process_shot(picks, method=method, prior="shield").sides
    assert side.moho_depth_km.value == pytest.approx(depth, rel=0.04)


def test_the_prior_counts_where_the_data_are_weak():
    picks = rf.Picks([100, 101, 102], np.hypot([100, 101, 102], 76) / 6.4, sigma_s=0.2, phase="PmP")
    depth = {name: rf.process_shot(picks, method="single-layer", prior=name).sides[0].moho_depth_km for name in PRIORS}
    assert depth["extended"].value < depth["orogen"].value and depth["global"].sigma < depth["flat"].sigma


def test_pn_alone_gives_a_wide_moho_or_only_a_minimum():
    picks = samples.crustal_picks(samples.CRUST, np.random.default_rng(0))
    first = picks[picks.phase == "P"]
    (joint,), (single,) = (rf.process_shot(first, method=method).sides for method in ("joint", "single-layer"))
    assert joint.moho_depth_km.low < 30 < joint.moho_depth_km.high and "no PmP" in joint.warnings[0]
    assert (single.status, single.moho_depth_km) == ("minimum_only", None)
    assert 24 < single.minimum_moho_depth_km.value < 30


def test_picks_that_no_crust_fits_give_no_moho():
    picks = rf.Picks([50, 80, 110, 140, 170], [40, 12, 55, 20, 70], phase="PmP")
    assert [rf.process_shot(picks, method=m).sides[0].moho_depth_km for m in ("joint", "single-layer")] == [
        None,
        None,
    ]


def test_a_reversed_pair_gives_the_dip_and_the_true_mantle():
    dip, x, rng = np.radians(-3), np.arange(5.0, 280, 5), np.random.default_rng(0)
    results = []
    for source, way in ((0, 1), (280, -1)):
        near, far = ((42 + place * np.tan(dip)) * np.cos(dip) for place in (source, source + way * x))
        head = x * np.cos(dip) / 8.1 + (near + far) * np.sqrt(6.4**-2 - 8.1**-2)
        times = np.r_[np.minimum(x / 6.4, head), np.hypot(x * np.cos(dip), near + far)[10:30] / 6.4]
        phase = ["P"] * len(x) + ["PmP"] * 20
        picks = rf.Picks(
            way * np.r_[x, x[10:30]],
            times + rng.normal(0, 0.03, len(times)),
            phase=phase,
            source_x_km=source,
            shot=source,
        )
        results.append(rf.process_shot(picks))
    (pair,) = rf.reversed_pairs(results)
    assert pair.shots == ("0", "280")
    assert pair.moho_dip_deg.value == pytest.approx(-3, abs=0.2)
    assert pair.mantle_velocity_km_s.value == pytest.approx(8.1, abs=0.04)
    assert [depth.value for depth in pair.moho_depth_km] == pytest.approx([42, 42 + 280 * np.tan(dip)], abs=1.2)
    assert rf.reversed_pairs(results[:1]) == []


def test_the_flat_full_wave_crusts(data):
    errors, held = [], []
    for name in outside.FLAT_CRUSTS:
        gather, (depth, crust, mantle) = outside.crust(name)
        (side,) = rf.process_shot(gather).sides
        assert side.crust_velocity_km_s.value == pytest.approx(crust, abs=0.06)
        assert side.mantle_velocity_km_s.value == pytest.approx(mantle, abs=0.12)
        assert side.moho_depth_km.high - side.moho_depth_km.low < 5
        errors.append(side.moho_depth_km.value - depth)
        held.append(side.moho_depth_km.low < depth < side.moho_depth_km.high)
    assert np.abs(errors).max() < 1 and np.sqrt(np.mean(np.square(errors))) < 0.6 and sum(held) >= 3


def test_the_dipping_full_wave_pair(data):
    results = [rf.process_shot(outside.crust(name)[0]) for name in ("dip_reverse", "dip_forward")]
    assert [result.sides[0].moho_depth_km.value for result in results] == pytest.approx([42, 36], abs=3)
    (pair,) = rf.reversed_pairs(results)
    assert pair.moho_dip_deg.value == pytest.approx(1.91, abs=0.5)
    assert pair.mantle_velocity_km_s.value == pytest.approx(8.1, abs=0.08)
    assert [depth.value for depth in pair.moho_depth_km] == pytest.approx([34, 44], abs=1.5)


def test_the_real_profiles_of_zelt(data):
    picks = rf.read_picks(data / "picks_rayinvr" / "tx7.in", phases=outside.ZELT_PHASES)
    sides = {(s.source_x_km, s.side): s for shot in picks.by_shot() for s in rf.process_shot(shot).sides}
    assert {key: sides[key].moho_depth_km.value for key in outside.ZELT_DEPTH_KM} == pytest.approx(
        outside.ZELT_DEPTH_KM, abs=2
    )
    assert {key for key, side in sides.items() if side.moho_depth_km} == {
        *outside.ZELT_DEPTH_KM,
        (140.547, "left"),
    }


def test_the_tocantins_picks(data):
    good, shifted = (
        rf.process_shot(rf.read_picks(data / "picks_tocantins" / f"{name}_forward.csv")).sides[0]
        for name in ("porangatu", "cavalcante")
    )
    assert 7.7 < good.mantle_velocity_km_s.value < 8.2 and 31 < good.minimum_moho_depth_km.value < 39
    assert any("intercept is -3." in warning for warning in shifted.warnings)
    assert any("zero or less" in warning for warning in shifted.warnings)


def test_the_pn_interval_allows_for_picks_that_lag_as_it_fades():
    picks = samples.crustal_picks(samples.CRUST, np.random.default_rng(0), 0.005)
    lag = np.interp(picks.offset_km, [150, 240], [0, 0.06])
    (side,) = rf.process_shot(picks.replace(time_s=picks.time_s + lag)).sides
    assert side.mantle_velocity_km_s.low < 8.1 < side.mantle_velocity_km_s.high < 8.2


@pytest.mark.parametrize(("per_km", "per_s"), [(1, 1000), (1000, 1000)])
def test_picks_in_the_wrong_unit_give_no_moho_and_say_so(per_km, per_s):
    picks = samples.crustal_picks(samples.CRUST, np.random.default_rng(0))
    (side,) = rf.process_shot(rf.Picks(picks.offset_km * per_km, picks.time_s * per_s, phase=picks.phase)).sides
    assert side.status == "no_model" and "units" in side.warnings[-1]
