import json

import numpy as np
import pytest

import refrac_fast as rf
from refrac_fast.core.units import CRUSTAL, LENGTH, RADAR, SHALLOW, TIME, VELOCITY, parse_quantity, units_for
from refrac_fast.io.models.layer_bounds import read_layer_settings
from refrac_fast.io.reading import Reading
from refrac_fast.survey.plan import read_plan


@pytest.mark.parametrize(
    ("text", "sizes", "value"),
    [
        ("9m", LENGTH, 0.009),
        ("2.5", LENGTH, 2.5),
        ("-1e3 M", LENGTH, -1),
        ("100ft", LENGTH, 0.03048),
        ("20ms", TIME, 0.02),
        ("250 µs", TIME, 0.00025),
        ("1500m/s", VELOCITY, 1.5),
        ("6 km/s", VELOCITY, 6),
    ],
)
def test_a_quantity_is_the_very_number_that_it_names(text, sizes, value):
    assert parse_quantity(text, sizes) == value


@pytest.mark.parametrize("text", ["2ms", "m", "", "nan", "1,5m", "1e999"])
def test_what_is_no_length_is_refused(text):
    with pytest.raises(rf.InputError):
        parse_quantity(text, LENGTH)


def test_short_spreads_are_shown_in_metres():
    assert [units_for(300, 40), units_for(0.1, 0.05), units_for(0.01, 1e-7)] == [CRUSTAL, SHALLOW, RADAR]
    assert SHALLOW.length.text(12.3456) == "12350 m" and SHALLOW.time.span(0.002, 0.0020001) == "2"


def test_toml_files_take_units_in_values_and_in_keys(tmp_path):
    path = tmp_path / "a.toml"
    path.write_text('tolerance_s = "2 ms"\n[[layer]]\nvelocity_m_s = [300, "0.9km/s"]\nthickness_km = ["2m", 0.01]')
    assert read_layer_settings(path) == {"tolerance_s": 0.002, "layers": [rf.LayerBounds((0.3, 0.9), (0.002, 0.01))]}
    for text, cause in (('tolerance_s = "2m"', "tolerance_s: '2m'"), ("tolerance_s = 1\ntolerance_ms = 1", "twice")):
        path.write_text(text)
        with pytest.raises(rf.InputError, match=cause):
            read_layer_settings(path)
    (tmp_path / "p.csv").touch()
    path.write_text('[defaults]\ntime_shift_s = "-20ms"\n[[line]]\nname = "A"\nfiles = "p.csv"\nreduced_by_m_s = 6000')
    reading = read_plan(path, tmp_path / "out", Reading())[0].reading
    assert (reading.time_shift_s, reading.reduced_by_km_s) == (-0.02, 6)


def test_a_hammer_spread_is_typed_and_printed_in_metres_and_stored_in_km(refrac, tmp_path):
    offset, path = np.arange(2, 98, 2) / 1000, tmp_path / "p.csv"
    rf.write_picks(rf.Picks(offset, rf.travel_times(rf.LayeredModel([0.005], [0.6, 2.0]), offset) + 0.02), path)
    assert "2 to 96" in refrac("info", path).out
    options = "--time-shift", "-20ms", "--tolerance", "0.1ms", "--seeds", 5, "--no-plots"
    done = refrac("invert", path, *options, "-o", tmp_path / "a")
    assert "velocity (m/s)" in done.out and "fit to 0.1 ms" in done.out
    best = json.loads((tmp_path / "a" / "result.json").read_text())["best"]
    assert best["thickness_km"] == pytest.approx([0.005], 0.01)
    done = refrac("invert", path, "--tolerance", "2m", "-o", tmp_path / "a")
    assert done.status == 2 and "--tolerance" in done.err and "ms" in done.err
