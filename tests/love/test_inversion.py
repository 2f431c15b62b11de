import json

import numpy as np
import pytest
from obspy.io.sac import SACTrace

import refrac_fast as rf
from refrac_fast.kernels import love_group_velocity, love_phase_velocity

CRUST = [15, 22], [3.4, 3.8, 4.6], [2.7, 2.9, 3.3]


def uieda_curve():
    period = np.arange(13.0, 27)
    clean = love_phase_velocity([5.57], [2.24, 3.85], [1.9, 2.7], period)[0]
    return rf.DispersionCurve(period, clean + np.random.default_rng(0).normal(0, 0.005, 14), 0.005)


def with_thickness(bounds):
    return rf.invert_love(
        uieda_curve(), layers=[rf.ShearBounds(None, bounds, 1.9), rf.ShearBounds(density_g_cm3=2.7)], seeds=100
    )


def test_a_thick_crust_piles_on_its_bound():
    ensemble = with_thickness((20, 40))
    assert np.median(ensemble.thickness_km) < 21.5 and "H1 piles on its lower bound" in ensemble.warnings[0]


def test_with_room_the_half_space_is_found_and_the_layer_trades_off():
    ensemble = with_thickness((1, 40))
    assert ensemble.vs_estimates()[1].value == pytest.approx(3.85, abs=0.03)
    assert np.corrcoef(ensemble.vs_km_s[:, 0], ensemble.thickness_km[:, 0])[0, 1] > 0.9
    assert "trades against" in ensemble.ambiguity.summary and (ensemble.rms_km_s <= ensemble.tolerance_km_s).all()


def test_two_layers_from_phase_group_and_a_higher_mode_with_any_jobs():
    long, short = np.geomspace(4, 70, 10), np.linspace(3, 7, 4)
    velocity = np.r_[
        love_phase_velocity(*CRUST, long)[0],
        love_group_velocity(*CRUST, long)[0],
        love_phase_velocity(*CRUST, short, 1)[0],
    ]
    curve = rf.DispersionCurve(
        np.r_[long, long, short], velocity, 0.01, mode=[0] * 20 + [1] * 4, group=np.arange(24) // 10 == 1
    )
    layers = [rf.ShearBounds(density_g_cm3=density) for density in CRUST[2]]
    one, two = (rf.invert_love(curve, layers=layers, seeds=60, jobs=jobs) for jobs in (1, 2))
    np.testing.assert_allclose([*one.best_thickness_km, *one.best_vs_km_s], [*CRUST[0], *CRUST[1]], rtol=0.01)
    assert np.array_equal(one.vs_km_s, two.vs_km_s)


def test_a_layer_that_the_curve_cannot_see_is_wide_and_warned_of():
    ensemble = rf.invert_love(
        uieda_curve(), layers=[rf.ShearBounds((1, 3), (0.01, 0.02)), rf.ShearBounds(), rf.ShearBounds()], seeds=60
    )
    assert (
        any("Vs1 is not resolved" in warning for warning in ensemble.warnings)
        and ensemble.vs_estimates()[0].sigma > 0.4
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"layers": 7}, "14 points are too few"),
        ({"layers": 0}, "needs 1 to"),
        ({"layers": [rf.ShearBounds((4, 5)), rf.ShearBounds((3, 4))]}, "bounds are impossible"),
        ({"tolerance_km_s": 1e-4}, "best misfit reached"),
    ],
)
def test_impossible_requests_name_their_cause(options, message):
    with pytest.raises(rf.InputError, match=message):
        rf.invert_love(uieda_curve(), **options)


def test_the_command_reads_surf96_and_repeats_from_its_own_settings(refrac, tmp_path):
    curve = uieda_curve()
    rows = [
        f"SURF96 L C X 0 {t} {v} 0.005" for t, v in zip(curve.period_s[::-1], curve.velocity_km_s[::-1], strict=True)
    ]
    (tmp_path / "c.disp").write_text("\n".join([*rows, "SURF96 R U X 0 8 2.9 0.1"]))
    done = refrac("love", tmp_path / "c.disp", "-o", tmp_path / "a", "--seeds", 50)
    assert done.status == 0 and "1 rows are of Rayleigh" in done.err and len(list((tmp_path / "a").glob("*.png"))) == 5
    rf.write_curve(curve, tmp_path / "c.csv")
    refrac(
        "love",
        tmp_path / "c.csv",
        "-o",
        tmp_path / "b",
        "--seeds",
        50,
        "--config",
        tmp_path / "a" / "chosen_layers.toml",
        "--no-plots",
    )
    first, second = (json.loads((tmp_path / name / "result.json").read_text()) for name in "ab")
    assert first["bounds"] == second["bounds"] and first["rms_km_s"] == pytest.approx(second["rms_km_s"], rel=0.01)
    assert (len(first["vs_km_s"]), len(first["thickness_km"])) == (2, 1)


def seismogram(distance_km, start_s=100.0, noise=0.0):
    frequency = np.fft.rfftfreq(4096, 0.5)[1:]
    phase = frequency * (distance_km / love_phase_velocity(*CRUST, 1 / frequency)[0] - start_s)
    spectrum = np.exp(-2j * np.pi * phase) * np.exp(-(np.log(frequency * 30) ** 2))
    samples = np.fft.irfft(np.r_[0, spectrum])
    return samples / samples.max() + noise * np.random.default_rng(int(distance_km)).standard_normal(4096)


@pytest.mark.parametrize(("near", "far", "noise"), [(2000, 2300, 0), (1500, 2100, 0), (1500, 2100, 0.003)])
def test_synthetic_records_give_their_phase_velocities_back(near, far, noise):
    curve = rf.measure_dispersion(
        *(rf.Record(seismogram(x, noise=noise), 0.5, x, start_s=100, azimuth_deg=10) for x in (far, near))
    )
    assert curve.period_s[0] < 15 and curve.period_s[-1] > 70 and not curve.warnings
    true = love_phase_velocity(*CRUST, curve.period_s)[0]
    # Noise drowns the longest periods first, and their sigmas must say so.
    assert (np.abs(curve.velocity_km_s - true) <= np.maximum(0.005 * true, 3 * curve.sigma_km_s * (noise > 0))).all()


def test_noise_and_stations_off_the_great_circle_are_refused():
    noise = np.random.default_rng(0).standard_normal((2, 4096))
    with pytest.raises(rf.InputError, match="no band of periods"):
        rf.measure_dispersion(rf.Record(noise[0], 0.5, 2000), rf.Record(noise[1], 0.5, 2300))
    with pytest.raises(rf.InputError, match="not on one great circle"):
        rf.measure_dispersion(*(rf.Record(seismogram(x), 0.5, x, azimuth_deg=a) for x, a in ((2000, 355), (2300, 20))))


def test_north_and_east_are_rotated(refrac, tmp_path):
    for name, distance in (("A", 2000), ("B", 2300)):
        transverse, radial = seismogram(distance), 3 * np.roll(seismogram(distance), 90)
        for channel, azimuth in (("BHN", 0), ("BHE", 90)):
            samples = radial * np.cos(np.radians(azimuth - 40)) + transverse * np.sin(np.radians(azimuth - 40))
            header = {"kstnm": name, "kcmpnm": channel, "dist": distance, "az": 40, "baz": 220, "b": 0, "o": -100}
            SACTrace(data=samples.astype(np.float32), delta=0.5, **header).write(
                str(tmp_path / f"{name}.{channel}.sac")
            )
    assert refrac("dispersion", *sorted(tmp_path.glob("*.sac")), "-o", tmp_path / "c.csv").status == 0
    curve = rf.read_curve(tmp_path / "c.csv")
    np.testing.assert_allclose(curve.velocity_km_s, love_phase_velocity(*CRUST, curve.period_s)[0], rtol=0.005)
    assert (tmp_path / "c.png").exists()
    assert "both horizontals" in refrac("dispersion", *tmp_path.glob("*BHN.sac"), "-o", tmp_path / "d.csv").err


def test_the_real_pair_and_the_real_group_velocities(data):
    curve, model = (
        rf.measure_dispersion(*rf.read_records(sorted(data.glob("surface_waves/*BHT")))),
        rf.read_model(data / "surface_waves" / "CUS.mod"),
    )
    band = (curve.period_s >= 35) & (curve.period_s <= 50)
    regional = love_phase_velocity(model.thickness_km, model.vs_km_s, model.density_g_cm3, curve.period_s[band])[0]
    assert band.sum() >= 5 and np.abs(curve.velocity_km_s[band] / regional - 1).max() < 0.05
    assert rf.invert_love(rf.read_curve(data / "surface_waves" / "surf.disp"), seeds=10).best_chi2 < 1


def test_the_automatic_bounds_hold_a_stiff_layer_over_a_soft_one():
    period, vs, thickness = 1 / np.arange(6.0, 61, 2), [0.3, 0.16, 0.5], [0.003, 0.008]
    (velocity,) = rf.kernels.love_phase_velocity(thickness, vs, [1.7] * 3, period)
    found = rf.invert_love(rf.DispersionCurve(period, velocity, 0.01 * velocity), layers=2, seeds=5)
    assert [*found.best_vs_km_s, *found.best_thickness_km] == pytest.approx(vs + thickness, 0.03)
