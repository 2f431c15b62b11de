import numpy as np
import pytest

import refrac_fast as rf
from refrac_fast.synthetic.crusts import random_crust
from refrac_fast.synthetic.line_picks import spread
from tests import samples, uneven


def reflection(result):
    picks = result.picks[result.picks.phase == "PmP"]
    return picks, picks.time_s - rf.travel_times(samples.CRUST, picks.offset_km, "PmP")


def test_the_search_times_the_onset_and_gives_the_crust(gather):
    result = rf.process_shot(gather)
    picks, error = reflection(result)
    assert len(picks) > 20 and abs(np.median(error)) < 0.04
    (side,) = result.sides
    assert side.moho_depth_km.value == pytest.approx(30, abs=0.7)
    assert side.crust_velocity_km_s.value == pytest.approx(samples.mean_velocity(samples.CRUST), abs=0.06)


@pytest.mark.parametrize("detector", ["amplitude", "energy", "skewness", "kurtosis"])
def test_each_published_detector_is_corrected_to_the_onset(detector):
    picks, error = reflection(
        rf.process_shot(samples.section(np.arange(2.0, 241, 2)), pmp=detector, method="single-layer")
    )
    assert len(picks) >= 8 and abs(np.median(error)) < 0.08


@pytest.mark.parametrize("phases", [("Pg", "Pn"), ("Pg", "Pn", "R1"), ("Pg",)])
def test_no_pmp_is_reported_where_there_is_none(phases):
    assert not len(reflection(rf.process_shot(samples.section(phases=phases)))[0])


def test_pmp_without_pn_still_gives_a_moho():
    (side,) = rf.process_shot(samples.section(np.arange(3.0, 125, 3))).sides
    assert side.mantle_velocity_km_s is None and side.moho_depth_km.value == pytest.approx(30, abs=1)
    assert "no Pn" in side.warnings[-1]


def test_an_analysts_picks_are_kept_and_pmp_is_searched_from_them(gather):
    automatic = rf.pick_first_breaks(gather)
    edited = automatic.replace(
        time_s=automatic.time_s + 0.02, status=np.where(automatic.trace == 20, "bad", automatic.status)
    )
    own = rf.Picks([100], [18.0], phase="PmP", trace=25, file="synthetic")
    result = rf.process_shot(gather, picks=rf.Picks.concatenate([edited, own]))
    np.testing.assert_array_equal(result.picks.time_s[: len(edited)], edited.time_s)
    picks, _ = reflection(result)
    assert len(picks) > 20 and 20 not in picks.trace and picks.time_s[picks.trace == 25].tolist() == [18.0]


@pytest.fixture(scope="module", params=["land", "margin"])
def uneven_shot(request):
    """A shot near the thick end of a random crust, and what it records."""
    crust = random_crust(np.random.default_rng(3), request.param)
    at_sea, x = request.param == "margin", crust.x_km
    fixed_km = x[60] if crust.thickness_km(x[0]) > crust.thickness_km(x[-1]) else x[-60]
    stations = x[1::2] if at_sea else x[2::5]
    return crust, spread(
        crust, "1", fixed_km + 0.01, stations[np.abs(stations - fixed_km) < (110 if at_sea else 260)], at_sea
    )


def test_pmp_is_followed_among_multiples_over_an_uneven_crust(uneven_shot):
    crust, recorded = uneven_shot
    result = rf.process_shot(uneven.section(np.random.default_rng(0), crust, recorded), surface=crust.surface)
    picks = result.picks[result.picks.phase == "PmP"]
    assert len(picks) > 20 and np.mean(np.abs(picks.time_s - recorded.times_s["PmP"][picks.trace - 1]) < 0.12) > 0.9
    assert uneven.moho_scores([result], crust.moho_km)[0][:, 2].all()


def test_neither_a_multiple_nor_pn_is_pmp(uneven_shot):
    crust, recorded = uneven_shot
    for seed in range(3):
        gather = uneven.section(np.random.default_rng(seed), crust, recorded, pmp=False)
        assert "PmP" not in rf.process_shot(gather, surface=crust.surface).picks.phase


def test_a_basins_copy_of_pmp_is_not_taken_for_it():
    gather = samples.section(np.arange(2.0, 125, 2))
    ringing = gather.traces - 1.2 * np.pad(gather.traces, ((0, 0), (75, 0)))[:, :-75]
    picks, error = reflection(rf.process_shot(samples.with_traces(gather, ringing)))
    assert len(picks) > 20 and abs(np.median(error)) < 0.05


def test_the_real_water_multiple_is_not_pmp(data):
    time_s, reference_s, on_multiple = uneven.gulf_pmp()
    assert not on_multiple.any() and (np.abs(time_s - reference_s) < 0.2).sum() >= max(
        40, 0.8 * np.isfinite(time_s).sum()
    )
