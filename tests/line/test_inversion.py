from dataclasses import replace

import numpy as np
import pytest

import refrac_fast as rf
from refrac_fast.ensembles.workers import backend
from tests import lines


def is_good(line, crust, rms_km=0.6):
    score = line.score(crust)
    return score["rms_km"] < rms_km and score["holds"] > 0.75


def test_the_moho_is_found_within_its_band(line, crust):
    assert is_good(line, crust) and line.score(crust)["width_km"] < 2.5
    assert crust.converged and not crust.warnings and 0.6 < crust.chi2 < 1.3
    assert crust.accepted >= 22 and crust.member_moho_z_km.shape == (crust.accepted, len(crust.x_km))
    assert np.nanmedian(crust.sigma_km_s) < 0.15 and "H at" in crust.ambiguity.summary
    assert set(crust.phases) == {"Pg", "PmP", "Pn"} and not crust.clock_errors and not crust.static_s.any()


def test_the_band_opens_where_no_ray_meets_the_moho(line):
    picks, middle = line.picks, line.span_km[1] / 2
    deep_on_the_right = (picks.phase != "Pg") & (np.maximum(picks.source_x_km, picks.receiver_x_km) > middle)
    crust = rf.invert_line(picks[~deep_on_the_right], seeds=0)
    width = crust.moho_high_km - crust.moho_low_km
    assert not crust.constrained[crust.x_km > middle + 10].any() and crust.constrained.any()
    assert width[-1] > 5 * np.median(width[crust.constrained])


def test_a_margin_from_receiver_gathers():
    line = lines.small_line("margin")
    assert line.score(rf.invert_line(line.picks, line.surface, 0))["rms_km"] < 0.6
    assert "sea floor is drawn straight" in rf.invert_line(line.picks, seeds=0).warnings[-1]


def test_unnamed_first_arrivals_fit_as_whichever_comes_first(line):
    unnamed = line.picks.replace(phase=np.where(line.picks.phase == "PmP", "PmP", "P"))
    assert is_good(line, rf.invert_line(unnamed, seeds=0))
    alone = rf.invert_line(unnamed[unnamed.phase == "P"], seeds=0)
    assert line.score(alone)["holds"] > 0.8 and any("no PmP" in warning for warning in alone.warnings)


def test_without_pmp_and_pn_there_is_no_moho(line):
    crust = rf.invert_line(line.picks[line.picks.phase == "Pg"], seeds=0)
    assert crust.moho_z_km is None and not crust.constrained.any() and "no Moho" in crust.warnings[0]
    assert crust.chi2 < 1.5 and 5.5 < np.median(crust.velocity_km_s[crust.coverage_km > 0]) < 6.8


def test_blunders_and_misnamed_picks_are_found_out(line):
    picks, rng = line.picks, np.random.default_rng(0)
    wrong = rng.random(len(picks)) < 0.05
    misnamed = (picks.shot == "1") & (picks.phase == "Pn")
    spoilt = picks.replace(time_s=picks.time_s + 0.8 * wrong, phase=np.where(misnamed, "Pg", picks.phase))
    crust = rf.invert_line(spoilt, seeds=0)
    assert is_good(line, crust) and np.mean(crust.outlier == wrong) > 0.98
    assert any("fit only as the other" in warning for warning in crust.warnings)


def test_a_clock_error_and_station_statics_are_solved_for(line):
    picks = line.picks
    static_s = np.random.default_rng(0).normal(0, 0.06, picks.trace.max() + 1)[picks.trace]
    crust = rf.invert_line(picks.replace(time_s=picks.time_s + 0.5 * (picks.shot == "3") + static_s), seeds=0)
    (clock,) = crust.clock_errors
    assert clock.shot == "3" and abs(clock.delay_s.value - 0.5) < 0.1 and "shot 3" in crust.warnings[0]
    assert np.corrcoef(crust.static_s, static_s)[0, 1] > 0.6 and is_good(line, crust, 0.8)


def test_errors_stated_too_small_are_the_first_warning(line):
    crust = rf.invert_line(line.picks.replace(sigma_s=0.005), seeds=0)
    assert "misses the stated errors" in crust.warnings[0] and is_good(line, crust)


def test_times_that_only_an_absurd_ground_fits_are_the_first_warning(line):
    near = line.picks[(line.picks.phase == "Pg") & (np.abs(line.picks.offset_km) < 40)]
    reduced = near.replace(time_s=near.time_s + 4 - np.abs(near.offset_km) / 7)
    assert "--reduced-by" in rf.invert_line(reduced, line.surface, 0, cell_km=20, rows=8).warnings[0]


def test_a_crooked_line_keeps_its_true_offsets(line):
    picks = line.picks
    projected = picks.replace(source_x_km=0.98 * picks.source_x_km, receiver_x_km=0.98 * picks.receiver_x_km)
    shrunk = replace(line, moho=line.moho * [0.98, 1])
    assert is_good(shrunk, rf.invert_line(projected, seeds=0))


def test_buried_shots_keep_the_surface_through_the_receivers(line):
    picks = line.picks
    crust = rf.invert_line(picks.replace(source_z_km=picks.source_z_km + 0.1, time_s=picks.time_s - 0.02), seeds=0)
    assert np.abs(crust.surface_z_km - np.interp(crust.x_km, *line.surface.T)).mean() < 0.03 and is_good(line, crust)


@pytest.mark.parametrize("thickness_km", [20, 65])
def test_a_far_start_ends_in_the_same_place(line, crust, thickness_km):
    found = rf.invert_line(line.picks, line.surface, 0, start=rf.LayeredModel([thickness_km], [6.0, 8.0], [6.8]))
    apart = np.interp(crust.x_km, found.x_km, found.moho_z_km) - crust.moho_z_km
    assert np.sqrt(np.mean(apart[crust.constrained] ** 2)) < 0.3


def test_the_mesh_and_the_smoothing_can_be_set(line, crust):
    found = rf.invert_line(line.picks, seeds=0, start=crust, cell_km=8, rows=10, smoothing=3)
    assert abs(np.diff(found.x_km).mean() - 8) < 0.3 and is_good(line, found, 1.0)


def test_members_do_not_depend_on_the_jobs_or_the_backend(line):
    distributed = pytest.importorskip("distributed")
    quick = {"seeds": 20, "cell_km": 12, "rows": 8}
    one, two = (rf.invert_line(line.picks, jobs=jobs, **quick) for jobs in (1, 2))
    options = {"n_workers": 1, "processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, backend(cluster.scheduler_address):
        remote = rf.invert_line(line.picks, jobs=-1, **quick)
    for other in (two, remote):
        np.testing.assert_array_equal(one.member_moho_z_km, other.member_moho_z_km)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (1, {"seeds": 10**6}, "give 0 to"),
        (1, {"cell_km": 2000}, "makes 4 to"),
        (1, {"rows": 1000}, "give 4 to"),
        (1, {"smoothing": 0}, "give 0.1 to"),
        (1, {"surface": [[5000, 0], [6000, 0]]}, "one origin"),
        (1, {"surface": [1, 2, 3]}, "rows of x and z"),
        (1e-3, {}, "which no crust has"),
    ],
)
def test_what_cannot_be_done_is_named(line, change, options, message):
    with pytest.raises(rf.InputError, match=message):
        rf.invert_line(line.picks.replace(time_s=line.picks.time_s * change), **options)


def test_a_crust_shows_itself(crust):
    assert "Moho" in repr(crust) and crust.plot().get_ylabel() == "Depth (km)"
    pytest.importorskip("xarray")
    assert crust.to_xarray().velocity_km_s.dims == ("z_km", "x_km") and "low_km" in crust.to_dataframe()


@pytest.mark.parametrize(
    ("name", "rms_km", "residual_s"),
    [("line_land", 0.35, 0.05), ("line_margin", 0.2, 0.05), ("line_obs", 2, 0.09), ("picks_rayinvr", 1, 0.07)],
)
def test_the_outside_lines(data, name, rms_km, residual_s):
    line = lines.outside_line(name)
    crust = rf.invert_line(line.picks, line.surface, 0)
    assert line.score(crust)["rms_km"] < rms_km and crust.rms_s < residual_s and crust.converged
