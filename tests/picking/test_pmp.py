import numpy as np
import pytest

import refrac_fast as rf
from tests import samples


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
