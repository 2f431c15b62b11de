import re
import weakref
from collections.abc import Sequence

import numpy as np
import pytest

import refrac_fast as rf
from refrac_fast.io.waveforms.segy.writer import segy_bytes
from tests import outside

GROUND = rf.LayeredModel([0.006], [0.5, 1.8])
GEOPHONES_KM = 0.002 * np.arange(36)
SHOTS_KM = GEOPHONES_KM[::7]


def shot(k, model=GROUND, late_s=0.0, **options):
    """The times of a shot whose trigger came `late_s` too soon are that much too late."""
    offset_km = GEOPHONES_KM - SHOTS_KM[k]
    traces = rf.synthetic_gather(model, offset_km, frequency_hz=80, dt_s=0.00025, noise=0, seed=k, **options).traces
    traces = np.pad(traces, ((0, 0), (200, 0)))
    traces += np.random.default_rng(k).normal(0, 0.02, traces.shape)
    return rf.Gather(traces, 0.00025, offset_km, start_s=late_s - 0.05, source_x_km=SHOTS_KM[k], file=f"{k}.sgy")


def errors_s(picks):
    return picks.time_s - rf.travel_times(GROUND, picks.offset_km)


@pytest.fixture(scope="module")
def line():
    return [shot(k) for k in range(len(SHOTS_KM))]


def test_a_sound_line_is_picked_without_a_warning(line):
    picks = rf.pick_line(line, fix_triggers=True)
    assert picks.file.tolist() == np.repeat([gather.file for gather in line], 36).tolist()
    assert np.mean(np.abs(errors_s(picks)) < 0.003) > 0.95 and not picks.warnings


@pytest.mark.parametrize("late_s", [0.02, -0.02])
@pytest.mark.parametrize("k", [0, 3])
def test_a_trigger_error_is_named_and_corrected_only_if_asked(line, k, late_s):
    gathers = [*line[:k], shot(k, late_s=late_s), *line[k + 1 :]]
    left, fixed = rf.pick_line(gathers), rf.pick_line(gathers, fix_triggers=True)
    (warning,) = fixed.warnings
    assert warning.startswith(f"{k}.sgy, shot 1 has a trigger error")
    assert float(re.search(r"of (\S+) ms", warning)[1]) == pytest.approx(1e3 * late_s, abs=1)
    assert np.mean(np.abs(errors_s(fixed)) < 0.003) > 0.95
    wrong = left[left.ok & (left.file == f"{k}.sgy")]
    assert np.median(errors_s(wrong)) == pytest.approx(late_s, abs=0.002) and wrong.sigma_s.min() > 0.018


def test_shots_of_different_sites_keep_their_own_picks():
    velocities = [1.2, 3.5, 0.8, 2.4, 1.0, 4.0]
    gathers = [shot(k, rf.LayeredModel([0.002 + 0.001 * k], [0.4, v])) for k, v in enumerate(velocities)]
    picks, alone = rf.pick_line(gathers, fix_triggers=True), rf.Picks.concatenate([*map(rf.pick_first_breaks, gathers)])
    np.testing.assert_array_equal([picks.time_s, picks.sigma_s], [alone.time_s, alone.sigma_s])
    assert any("each is picked alone" in warning for warning in picks.warnings)


def test_picks_on_a_later_phase_do_not_survive_the_other_shots(line):
    gathers = [shot(0, phases=("Pg",)), *line[1:]]
    far = slice(24, 36)
    assert np.nanmedian(errors_s(rf.pick_first_breaks(gathers[0]))[far]) > 0.03
    picks = rf.pick_line(gathers)
    assert not (np.abs(errors_s(picks)) > np.maximum(3 * picks.sigma_s, 0.004))[far].any()
    assert np.mean(np.abs(errors_s(picks)[36:]) < 0.003) > 0.95


def test_lazy_gathers_are_let_go():
    class Lazy(Sequence):
        def __len__(self):
            return len(SHOTS_KM)

        def __getitem__(self, k):
            assert sum(each() is not None for each in given) <= 1
            given.append(weakref.ref(gather := shot(k)))
            return gather

    given = []
    assert rf.pick_line(Lazy()).ok.mean() > 0.95


def test_one_gather_or_none_is_a_line_too(line):
    np.testing.assert_array_equal(rf.pick_line(iter(line[:1])).time_s, rf.pick_first_breaks(line[0]).time_s)
    assert len(rf.pick_line([])) == 0
    with pytest.raises(rf.InputError, match="pick_first_breaks"):
        rf.pick_line(line[0])


def test_the_command_names_the_error_fixes_it_and_draws(refrac, line, tmp_path):
    files = [tmp_path / gather.file for gather in line]
    for path, gather in zip(files, [shot(0, late_s=0.02), *line[1:]], strict=True):
        path.write_bytes(segy_bytes([gather], "synthetic"))
    done = refrac("pick", *files[:4], "-o", tmp_path / "fixed.csv", "--fix-triggers", "--jobs", 1)
    assert done.status == 0 and "trigger error" in done.out and "0.sgy" in done.err
    assert np.mean(np.abs(errors_s(rf.read_picks(tmp_path / "fixed.csv"))) < 0.003) > 0.95
    figures = sorted((tmp_path / "fixed_figures").glob("*.png"))
    assert len(figures) == 5 and figures[-1].name == "time_distance.png"
    assert refrac("pick", *files, "-o", tmp_path / "plain.csv", "--no-plots", "--jobs", 1).status == 0
    assert not (tmp_path / "plain_figures").exists()


def test_the_real_bad_triggers_are_named_and_no_others(data):
    bad, good = ([g for g, _ in outside.picked_gathers(name)] for name in ("shallow_bad_triggers", "shallow_pyrefra"))
    named = re.findall(r"(\S+), shot \S+ has a trigger error of (\S+) ms", " ".join(rf.pick_line(bad + good).warnings))
    assert [file for file, _ in named] == [gather.file for gather in bad]
    assert all(55 < abs(float(size)) < 75 for _, size in named)


@pytest.mark.parametrize("name", [*outside.UNRELATED, "crustal_fullwave"])
def test_real_files_that_only_share_coordinates_are_left_alone(data, name):
    gathers = [gather for gather, _ in outside.picked_gathers(name)]
    alone = np.concatenate([rf.pick_first_breaks(gather).time_s for gather in gathers])
    np.testing.assert_array_equal(rf.pick_line(gathers, fix_triggers=True).time_s, alone)


@pytest.mark.parametrize("name", ["shallow_refrapy", "shallow_soda_lake"])
def test_a_real_line_is_taken_for_one(data, name):
    picks = rf.pick_line([gather for gather, _ in outside.picked_gathers(name)])
    assert not any("each is picked alone" in warning for warning in picks.warnings)
