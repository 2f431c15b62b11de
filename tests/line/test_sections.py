"""From record sections to the crust."""

import csv
import weakref

import numpy as np
import pytest

import refrac_fast as rf
from refrac_fast.io.waveforms.segy.writer import segy_bytes
from refrac_fast.picking.conditioning import condition
from refrac_fast.picking.later_phases.guided import Expected, guided_reflection
from refrac_fast.picking.later_phases.pmp import later_scores
from refrac_fast.picking.later_phases.rise import rise_onsets
from refrac_fast.synthetic.sections import recorded_traces
from tests import lines, outside

COARSE = {"seeds": 0, "cell_km": 8, "rows": 10}


@pytest.fixture(scope="module")
def sections():
    return lines.small_sections()


class Watched:
    """Gathers that are made when asked for, with a count of how many are ever alive together."""

    def __init__(self, gathers):
        self.gathers, self.alive, self.most = gathers, weakref.WeakValueDictionary(), 0

    def __len__(self):
        return len(self.gathers)

    def __getitem__(self, k):
        gather = with_traces(self.gathers[k], self.gathers[k].traces.copy())
        self.alive[id(gather)] = gather
        self.most = max(self.most, len(self.alive))
        return gather


def with_traces(gather, traces):
    kept = ("file", "shot", "source_x_km", "receiver_x_km", "source_z_km", "receiver_z_km")
    return rf.Gather(traces, gather.dt_s, gather.offset_km, **{name: getattr(gather, name) for name in kept})


def test_sections_give_the_moho_and_the_phases_one_gather_at_a_time(sections):
    line, gathers = sections
    watched = Watched(gathers)
    crust = rf.process_line(watched, **COARSE)
    score, picks = line.score(crust), crust.picks[crust.picks.ok]
    assert score["rms_km"] < 0.7 and score["holds"] > 0.85 and watched.most <= 2
    true_s, phase = lines.true_rows(line.picks, picks)
    reflected = picks.phase == "PmP"
    assert np.mean((phase == picks.phase)[~reflected]) > 0.95
    assert reflected.sum() > 0.5 * (line.picks.phase == "PmP").sum()
    assert np.nanquantile(np.abs(picks.time_s - true_s)[reflected], 0.9) < 0.06


@pytest.mark.parametrize("seed", [4, 5])
def test_sections_without_pmp_give_no_picks_of_it(seed):
    crust = rf.process_line(lines.small_sections(reflection=0, seed=seed)[1], **COARSE)
    assert "PmP" not in crust.picks.phase and any("no PmP" in warning for warning in crust.warnings)


@pytest.mark.parametrize("too_late_s", [0, 0.7])
def test_pmp_is_picked_though_the_model_expects_it_on_its_water_multiple(too_late_s):
    offset_km, bounce_s = np.linspace(30, 80, 60), 0.7
    pg_s, pmp_s, loud = offset_km / 6, np.hypot(offset_km, 60) / 6.3, np.ones(60)
    arrivals = [(time_s + k * bounce_s, (-0.8) ** k * loud) for time_s in (pg_s, pmp_s) for k in (0, 1)]
    traces = recorded_traces(np.random.default_rng(0), arrivals, np.arange(0, 22, 0.01), 7, 0.05, 60)
    data, rows = condition(rf.Gather(traces, 0.01, offset_km))[0], np.arange(60)
    expected = Expected(
        rows=rows,
        curves_s=pmp_s + too_late_s + np.linspace(-0.15, 0.15, 100)[:, None],
        first_s=pg_s,
        last_s=np.full(60, np.inf),
        head_s=np.full(60, np.nan),
        others_s=np.array([pg_s, pg_s + bounce_s]),
        bounces_s=np.full((2, 60), bounce_s),
        direct_is_first=np.full(60, True),
        is_steep=offset_km < 60,
        clear_rows=rows,
        clear_s=pg_s,
    )
    found = guided_reflection(data, later_scores(data), expected)
    assert len(found.rows) > 45
    np.testing.assert_allclose(found.onsets.time_s, pmp_s[found.rows], atol=0.06)


def test_pmp_is_found_under_a_margins_thick_end_where_the_first_model_is_far_off():
    line, gathers = lines.random_sections(5200)
    assert line.score(rf.process_line(gathers, **COARSE))["rms_km"] < 1


def test_a_users_picks_are_kept_and_a_dead_gather_is_named(sections):
    line, gathers = sections
    own = line.picks[(line.picks.shot == "2") & (line.picks.trace % 5 == 0)]
    own = own.replace(time_s=own.time_s.round(2), sigma_s=0.03, file="synthetic")
    crust = rf.process_line(
        [*gathers[:2], with_traces(gathers[2], 0 * gathers[2].traces), gathers[3]], picks=own, **COARSE
    )
    np.testing.assert_array_equal(next(lines.true_rows(crust.picks, own)), own.time_s)
    second = crust.picks[crust.picks.ok & (crust.picks.shot == "2")]
    assert len(second) > 3 * len(own)
    assert len(set(zip(second.trace, second.phase == "PmP", strict=True))) == len(second)
    assert any("shot 3" in warning and "no pick" in warning for warning in crust.warnings)


def test_the_command_takes_its_own_edited_picks(sections, refrac, tmp_path):
    for gather in sections[1]:
        (tmp_path / f"{gather.shot}.sgy").write_bytes(segy_bytes([gather], "synthetic"))
    output = tmp_path / "out"
    command = (
        "line",
        *sorted(tmp_path.glob("*.sgy")),
        "-o",
        output,
        "--seeds",
        0,
        "--cell",
        8,
        "--rows",
        10,
        "--no-plots",
    )
    assert "PmP" in refrac(*command).out
    rows = outside.rows(output / "picks.csv")
    rows[20]["time_s"] = f"{float(rows[20]['time_s']) + 0.0625:.4f}"
    with (output / "picks.csv").open("w", newline="") as stream:
        writer = csv.DictWriter(stream, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    edited = (output / "picks.csv").read_bytes()
    assert refrac(*command).status == 0 and (output / "picks.csv").read_bytes() == edited
    assert float(rows[20]["time_s"]) in rf.read_picks(output / "picks_used.csv").time_s


@pytest.mark.parametrize("turn_deg", [0, 90, 160])
def test_a_later_onset_does_not_depend_on_its_phase(turn_deg):
    from scipy.signal import hilbert

    rng, time_s, onset_s = np.random.default_rng(0), np.arange(0, 12, 0.01), np.linspace(7, 7.6, 20)

    def wave(start_s):
        periods = np.maximum(5 * (time_s - np.reshape(start_s, (-1, 1))), 0)
        return periods**2 * np.exp(-3 * periods) * np.sin(2 * np.pi * periods)

    turned = (hilbert(wave(onset_s)) * np.exp(1j * np.radians(turn_deg))).real
    data, _ = condition(
        rf.Gather(wave(3) + turned + 0.001 * rng.standard_normal(turned.shape), 0.01, np.arange(20.0, 40))
    )
    rows = np.arange(20)
    found = rise_onsets(data, rows, onset_s + rng.uniform(-0.06, 0.06, 20), rows, np.full(20, 3.0))
    assert np.abs(found.time_s - onset_s).max() < 0.025


def test_what_is_no_line_is_refused(sections):
    with pytest.raises(rf.InputError, match="process_shot"):
        rf.process_line(sections[1][0])
    with pytest.raises(rf.InputError, match="no gathers"):
        rf.process_line([])


def test_the_outside_land_line(data):
    crust = rf.process_line(sorted((data / "line_land").glob("*.sgy")), 0)
    score = lines.outside_line("line_land").score(crust)
    assert score["rms_km"] < 0.7 and score["holds"] > 0.85 and score["width_km"] < 4.2
