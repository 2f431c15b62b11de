"""Paths for data, plots, reprs, tables and arrays."""

import pickle
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

import refrac_fast as rf
from refrac_fast.figures.canvas import png
from refrac_fast.io.waveforms.segy.writer import segy_bytes
from tests import samples

SOIL = rf.LayeredModel([0.005], [0.6, 2.0])
PERIOD_S = np.geomspace(5, 80, 20)
CURVE = rf.DispersionCurve(PERIOD_S, rf.kernels.love_phase_velocity([35], [3.6, 4.6], [2.8, 3.3], PERIOD_S)[0], 0.02)


@pytest.fixture(scope="module")
def values(gather):
    source, receiver = (x.ravel() for x in np.meshgrid(np.linspace(0, 0.1, 5), np.linspace(0.002, 0.098, 25)))
    time_s = rf.travel_times(SOIL, np.abs(receiver - source))
    hammer = rf.Picks(receiver - source, time_s, sigma_s=5e-4, source_x_km=source, shot=source)
    offset_km = np.arange(5.0, 251, 5)
    far = rf.Picks(-offset_km, rf.travel_times(samples.CRUST, offset_km), shot="B", source_x_km=250)
    shots = [rf.process_shot(gather), rf.process_shot(far)]
    return {
        "shot": shots[0],
        "side": shots[0].sides[0],
        "pair": rf.reversed_pairs(shots)[0],
        "gather": gather,
        "dead gather": rf.Gather(np.full((200, 9), np.nan), 0.001, 0, file="$\\bad{$"),
        "picks": hammer.replace(phase="$\\bad{$"),
        "no picks": rf.Picks([], []),
        "model": SOIL,
        "curve": CURVE,
        "record": rf.Record(np.arange(64.0), 0.5, 2000),
        "layers": rf.invert_layers(hammer, seeds=20),
        "love": rf.invert_love(CURVE, seeds=5),
    }


@pytest.mark.parametrize(
    ("name", "fact", "label"),
    [
        ("gather", "60 traces", "Time - distance / 7 km/s (s)"),
        ("shot", "right: Moho", "Time - distance / 7 km/s (s)"),
        ("side", "km (1σ)", "Depth (km)"),
        ("pair", "shots 1 & B", "Moho depth, with 95 % intervals (km)"),
        ("dead gather", "200 traces", "Time (s)"),
        ("picks", "5 shots", "Time (ms)"),
        ("no picks", "0 rows", "Time (s)"),
        ("model", "600, 2000 m/s", "Depth (m)"),
        ("curve", "5 to 80 s", "Velocity (km/s)"),
        ("record", "2000 km", "Transverse amplitude"),
        ("layers", "20 models", "Depth (m)"),
        ("love", "Vs 3.", "Depth (km)"),
    ],
)
def test_each_value_has_a_short_repr_and_draws_on_the_callers_axes(values, name, fact, label):
    assert fact in repr(values[name]) and len(repr(values[name])) < 130
    figure = Figure()
    axes, other = figure.subplots(2)
    assert values[name].plot(ax=axes) is axes and axes.get_ylabel() == label and not other.has_data()
    assert png(figure) and axes.has_data() == (name != "no picks")


def test_picks_fall_on_their_traces(gather):
    axes = gather.plot(Figure().subplots())
    rf.Picks(gather.offset_km, rf.travel_times(samples.CRUST, gather.offset_km)).plot(axes)
    (x, time), wiggle = axes.lines[0].get_xydata()[2], axes.collections[0].get_segments()[2]
    assert wiggle[np.argmax(np.abs(wiggle[:, 0] - x) > 1), 1] == pytest.approx(time, abs=0.1)


def test_tables_and_arrays_hold_the_values_and_their_units(values):
    pytest.importorskip("xarray")
    table = values["picks"].to_dataframe()
    table.loc[0, "time_s"] = 9.0
    assert rf.Picks(**table).time_s.tolist() == [9, *values["picks"].time_s[1:]]
    assert values["shot"].to_dataframe().moho_depth_km.tolist() == pytest.approx([values["side"].moho_depth_km.value])
    assert values["model"].to_dataframe().velocity_km_s.tolist() == [0.6, 2]
    assert values["curve"].to_dataframe().period_s.tolist() == PERIOD_S.tolist()
    for ensemble, name, column in (
        (values["layers"], "velocity_km_s", "v2_km_s"),
        (values["love"], "vs_km_s", "vs2_km_s"),
    ):
        deepest = ensemble.to_xarray()[name].sel(layer=2)
        assert (
            deepest.values.tolist()
            == ensemble.to_dataframe()[column].tolist()
            == getattr(ensemble, name)[:, 1].tolist()
        )
        assert deepest.units == "km/s"
    trace = values["gather"].to_xarray().amplitude.sel(trace=3)
    assert trace.offset_km == 12 and (trace == values["gather"].traces[2]).all()


def test_without_pandas_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        SOIL.to_dataframe()


def test_a_path_stands_for_its_data(section_file, gather, tmp_path):
    picks = rf.pick_first_breaks(gather=str(section_file))
    rf.write_picks(picks, tmp_path / "p.csv")
    rf.write_model(samples.CRUST, tmp_path / "m.csv")
    rf.write_curve(CURVE, tmp_path / "c.csv")
    for result in (
        rf.process_shot(section_file, picks=tmp_path / "p.csv"),
        rf.process_shot(rf.read_gathers(section_file)),
    ):
        assert result.sides[0].moho_depth_km.value == pytest.approx(30, abs=1)
    assert rf.process_shot(tmp_path / "p.csv").picks.ok.sum() == picks.ok.sum()
    assert len(rf.invert_layers(tmp_path / "p.csv", seeds=3)) == len(rf.invert_love(tmp_path / "c.csv", seeds=3)) == 3
    assert rf.travel_times(tmp_path / "m.csv", 50) == rf.travel_times(samples.CRUST, 50)
    assert pickle.loads(pickle.dumps(rf.process_shot)) is rf.process_shot


def test_a_path_that_cannot_stand_for_one_gather_is_explained(gather, tmp_path):
    (tmp_path / "two.sgy").write_bytes(segy_bytes([gather, gather], "synthetic"))
    for name, cause in (("two.sgy", "2 gathers where one is wanted"), ("absent.sgy", "no such file")):
        with pytest.raises(rf.InputError, match=f"{name}.*{cause}"):
            rf.process_shot(tmp_path / name)


def test_a_value_of_another_type_is_explained(gather):
    from obspy import Stream

    with pytest.raises(TypeError, match=r"not Stream; convert it with Gather\.from_obspy"):
        rf.process_shot(Stream())
    with pytest.raises(TypeError, match=r"not ShotResult; pass its \.picks"):
        rf.invert_layers(rf.process_shot(gather))


def test_love_writes_its_best_model_without_p_velocities(refrac, tmp_path):
    rf.write_curve(CURVE, tmp_path / "c.csv")
    assert refrac("love", tmp_path / "c.csv", "--seeds", 5, "--no-plots", "-o", tmp_path).status == 0
    assert (tmp_path / "best_model.csv").read_text().startswith("thickness_km,vs_km_s,density_g_cm3\n")
    assert "P velocities are assumed" in refrac("convert", tmp_path / "best_model.csv", tmp_path / "m.mod").err
    assert rf.read_model(tmp_path / "m.mod").vs_km_s == pytest.approx([3.6, 4.6], 0.02)
