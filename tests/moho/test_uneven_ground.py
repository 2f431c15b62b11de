"""Water, relief, and crusts that change along the line."""

import json

import numpy as np
import pytest

import refrac_fast as rf
from refrac_fast.synthetic.crusts import SyntheticCrust, random_crust
from refrac_fast.synthetic.line_picks import noisy_picks, spread
from tests import samples, uneven

X = np.linspace(0, 300, 301)
OCEAN = rf.LayeredModel([0.8, 2.0, 4.7], [2.0, 5.0, 6.7, 8.1], [2.2, 6.4, 7.0])


def land(surface_km=0 * X, sediments_km=0.05 + 0 * X):
    """A Moho at z = 36 km, whatever lies above it."""
    velocity = np.array([(3.0, 3.4), (5.9, 6.25), (6.55, 6.95), (8.1, 8.2)])[:, :, None] + 0 * X
    return SyntheticCrust(
        X, np.array([surface_km, surface_km + sediments_km, *(z + 0 * X for z in (18, 36, 76))]), velocity
    )


def land_shot(crust, shot_km=0.0, seed=0):
    stations = X[2::2] - 1
    return noisy_picks(np.random.default_rng(seed), crust, [spread(crust, f"{shot_km:g}", shot_km, stations, False)])


def ocean_picks(water_km=4.0):
    """An instrument at x = 0 under a level sea. One crossing of the water is two of a layer half as thick."""
    model = rf.LayeredModel(
        np.r_[water_km / 2, OCEAN.thickness_km], np.r_[1.5, OCEAN.velocity_km_s], np.r_[1.5, OCEAN.bottom_velocity_km_s]
    )
    x, wide = np.arange(0.5, 90, 0.5), np.arange(10.0, 35, 0.5)
    refracted = np.fmin.reduce([rf.travel_times(model, x, f"P{layer}") for layer in range(2, 6)])
    time_s = np.r_[np.fmin(refracted, np.hypot(x, water_km) / 1.5), rf.travel_times(model, wide, "PmP")]
    time_s += np.random.default_rng(0).normal(0, 0.015, len(time_s))
    phase = ["P"] * len(x) + ["PmP"] * len(wide)
    x = np.r_[x, wide]
    return rf.Picks(-x, time_s, phase=phase, source_x_km=x, receiver_x_km=0, receiver_z_km=water_km)


def holds(estimate, truth):
    return estimate.low < truth < estimate.high


def test_an_instrument_under_the_sea():
    result = rf.process_shot(ocean_picks(), surface=([-10, *X], [4.0] * (len(X) + 1)))
    (side,), named = result.sides, result.picks.phase
    assert side.prior == "marine" and side.source_x_km == 0 < side.moho_x_km and side.warnings == ()
    assert side.moho_depth_km.value == pytest.approx(7.5, abs=0.5) and holds(side.moho_z_km, 11.5)
    assert side.moho_z_km.value - side.moho_depth_km.value == pytest.approx(4)
    assert (named[:8] == "Pw").all() and "Pw" not in named[16:] and {"Pg", "Pn"} < set(named)


def test_a_water_wave_that_is_named_pg_keeps_its_name_and_is_not_fitted():
    named = rf.process_shot(ocean_picks()).picks
    misnamed = named.replace(phase=np.where(named.phase == "Pw", "Pg", named.phase))
    right, wrong = rf.process_shot(named), rf.process_shot(misnamed)
    assert "Pw" not in wrong.picks.phase and wrong.sides[0].moho_z_km == right.sides[0].moho_z_km


def test_an_unknown_sea_floor_is_said_and_widens_the_interval():
    (unknown,), (known,) = (rf.process_shot(ocean_picks(), surface=floor).sides for floor in (None, (X, 4 + 0 * X)))
    assert "--surface" in unknown.warnings[0] and holds(unknown.moho_z_km, 11.5)
    assert unknown.moho_z_km.sigma > known.moho_z_km.sigma


def test_picks_without_depths_are_put_on_the_surface_given():
    picks = ocean_picks()
    bare = rf.process_shot(picks.replace(receiver_z_km=0), surface=(X, 4 + 0 * X))
    assert bare.sides[0].moho_z_km == rf.process_shot(picks, surface=(X, 4 + 0 * X)).sides[0].moho_z_km
    assert not bare.picks.receiver_z_km.any()


@pytest.mark.parametrize("method", ["joint", "single-layer"])
def test_a_plateau_raises_z_and_leaves_the_depth(method):
    picks = samples.crustal_picks(samples.CRUST, np.random.default_rng(0))
    low, high, unset = (
        rf.process_shot(picks.replace(source_z_km=source, receiver_z_km=stations), method=method).sides[0]
        for source, stations in ((0, 0), (-4, -4), (0, -4))
    )
    assert low.moho_z_km == low.moho_depth_km and unset.moho_z_km == high.moho_z_km
    assert (high.moho_depth_km.value, high.moho_z_km.value) == pytest.approx(
        low.moho_depth_km.value - np.array([0, 4]), abs=0.1
    )


def test_mountains_along_the_spread_are_corrected_for():
    crust = land(-1.5 + 1.5 * np.cos(X / 6))
    picks = land_shot(crust)
    (side,), (blind,) = rf.process_shot(picks).sides, rf.process_shot(picks.replace(receiver_z_km=0)).sides
    assert side.moho_z_km.value == pytest.approx(36, abs=0.8)
    assert side._side.profile.pn.scatter_s < 0.05 and blind._side.profile.pn.scatter_s > 0.1
    assert side.moho_depth_km.value == pytest.approx(side.moho_z_km.value - crust.surface(side.moho_x_km), abs=0.01)


def test_a_basin_widens_the_interval():
    (even,) = rf.process_shot(land_shot(land())).sides
    (side,) = rf.process_shot(land_shot(land(sediments_km=0.05 + 5 * np.exp(-(((X - 160) / 45) ** 2))))).sides
    assert holds(side.moho_z_km, 36) and side.moho_z_km.sigma > 1.2 * even.moho_z_km.sigma


def test_cover_that_thins_is_not_taken_for_pn():
    picks = land_shot(land(sediments_km=0.05 + np.interp(X, [0, 60, 90, 130], [0, 1, 4.5, 0.3])))
    result = rf.process_shot(picks[(picks.phase == "Pg") & (picks.offset_km < 130)].replace(phase="P"))
    assert "Pn" not in result.picks.phase and result.sides[0].status == "minimum_only"
    assert "may be Pn" in result.sides[0].warnings[-1] and result.sides[0].minimum_moho_depth_km.value < 36


def test_the_intervals_hold_on_random_crusts():
    held = []
    for seed, kind in enumerate(["land", "margin", "rift"] * 2):
        rng = np.random.default_rng(seed)
        crust = random_crust(rng, kind)
        stations, at_sea = crust.x_km[3::6], crust.boundaries_km[0].min() > 0
        picks = noisy_picks(rng, crust, [spread(crust, "1", crust.x_km[300], stations, at_sea)])
        held += list(uneven.moho_scores([rf.process_shot(picks, surface=crust.surface)], crust.moho_km)[0][:, 2])
    assert len(held) >= 11 and sum(held) >= len(held) - 2


@pytest.fixture(scope="module")
def facing():
    crust = land(-X / 200)
    return land_shot(crust), land_shot(crust, 300.0, seed=1)


def test_a_pair_gives_z_and_the_depth_under_each_shot(facing):
    (pair,) = rf.reversed_pairs(map(rf.process_shot, facing))
    assert all(holds(z, 36) for z in pair.moho_z_km) and holds(pair.moho_dip_deg, 0)
    assert [
        depth.value - z.value for depth, z in zip(pair.moho_depth_km, pair.moho_z_km, strict=True)
    ] == pytest.approx([0, 1.5], abs=0.01)


def test_sides_that_do_not_reach_each_other_are_no_pair(facing):
    results = [rf.process_shot(picks[np.abs(picks.offset_km) < 230]) for picks in facing]
    assert all(result.sides[0].mantle_velocity_km_s for result in results) and rf.reversed_pairs(results) == []


def test_sides_without_a_moho_are_no_pair(facing):
    results = [rf.process_shot(picks[picks.phase != "PmP"], method="single-layer") for picks in facing]
    assert {result.sides[0].status for result in results} == {"minimum_only"} and rf.reversed_pairs(results) == []


def test_run_says_why_reciprocal_times_make_no_pair(facing, refrac, tmp_path):
    rf.write_picks(
        rf.Picks.concatenate([facing[0], facing[1].replace(time_s=facing[1].time_s + 0.7)]), tmp_path / "in.csv"
    )
    outcome = refrac("run", tmp_path / "in.csv", "--no-plots", "-o", tmp_path / "out")
    assert "reciprocal times differ by 0." in outcome.err
    assert json.loads((tmp_path / "out" / "result.json").read_text())["reversed_pairs"] == []


def test_run_and_a_survey_take_a_surface_and_agree(facing, refrac, tmp_path):
    rf.write_picks(rf.Picks.concatenate(facing).replace(source_z_km=0, receiver_z_km=0), tmp_path / "in.csv")
    surface, plan = tmp_path / "ground.csv", tmp_path / "survey.toml"
    surface.write_text("x_km,elevation_m\n0,0\n300,1500\n")
    plan.write_text('[[line]]\nname = "L"\nfiles = ["*.csv"]\nsurface = "ground.csv"\n')

    def surveyed():
        assert refrac("survey", plan, "--no-plots", "-o", tmp_path / "survey").status == 0
        return json.loads((tmp_path / "survey" / "L" / "result.json").read_text())

    assert "its z (km)" in refrac("run", tmp_path / "in.csv", "--surface", surface, "-o", tmp_path / "run").out
    alone, line = json.loads((tmp_path / "run" / "result.json").read_text()), surveyed()
    assert (alone["shots"], alone["reversed_pairs"]) == (line["shots"], line["reversed_pairs"])
    assert [z["value"] for z in line["reversed_pairs"][0]["moho_z_km"]] == pytest.approx([36, 36], abs=1)
    assert "moho_z_low_km" in (tmp_path / "survey" / "summary.csv").read_text()
    surface.write_text("x_km,elevation_m\n0,2000\n300,3500\n")
    assert surveyed()["shots"][0]["moho_z_km"]["value"] == pytest.approx(34, abs=1)


def test_a_surface_of_another_line_is_refused():
    with pytest.raises(rf.InputError, match="one origin"):
        rf.process_shot(ocean_picks(), surface=(X + 1000, 4 + 0 * X))


def test_land_below_its_datum_is_land_for_every_shot(data, refrac, tmp_path):
    folder = data / "picks_rayinvr"
    arguments = folder / "tx7.in", "--surface", folder / "surface.csv", "--phases", "1=Pg,3=PmP,5=Pn"
    assert refrac("run", *arguments, "--no-plots", "--jobs", 1, "-o", tmp_path).status == 0
    found = [side for side in rf.read_result(tmp_path).shots if side.moho_z_km]
    zelt = np.loadtxt(folder / "moho.csv", delimiter=",", skiprows=1).T
    assert len(found) == 6 and {side.prior for side in found} == {"global"}
    assert all(holds(side.moho_z_km, np.interp(side.moho_x_km, *zelt)) for side in found)
