import gzip
import pickle
import warnings

import numpy as np
import obspy
import pytest
from obspy.io.sac import SACTrace

import refrac_fast as rf
from tests.segy_files import segy

SHOT = obspy.UTCDateTime("2024-05-17T03:00:00.25")
WAVE = np.sin(np.arange(100, dtype=np.float32))


def trace(station, channel="HHZ", lead_s=1.0, rate=100):
    return obspy.Trace(
        WAVE.copy(),
        {"station": station, "channel": channel, "starttime": SHOT - lead_s, "sampling_rate": rate},
    )


def seg2(strings, file_strings):
    """Little-endian float traces; `strings` holds each one's header strings."""

    def block(items):
        text = b"".join((len(line) + 3).to_bytes(2, "little") + line.encode() + b"\0" for line in items) + b"\0\0"
        return text.ljust(-(-len(text) // 4) * 4, b"\0")

    head = np.array([0x3A55, 1, 4 * len(strings), len(strings)], "<u2").tobytes() + b"\x01\0\0\x01\n\0".ljust(24, b"\0")
    traces = []
    for items in strings:
        text = block(["SAMPLE_INTERVAL 0.001", *items])
        sizes = np.array([0x4422, 32 + len(text)], "<u2").tobytes() + np.array([400, 100, 4], "<u4").tobytes()
        traces.append(sizes.ljust(32, b"\0") + text + WAVE.tobytes())
    text = block(file_strings)
    pointers = len(head) + 4 * len(strings) + len(text) + np.cumsum([0, *map(len, traces[:-1])])
    return head + pointers.astype("<u4").tobytes() + text + b"".join(traces)


@pytest.mark.parametrize("order", ["little", "big"])
def test_a_sac_folder_in_natural_order_with_its_origin_time(tmp_path, order):
    for number in (1, 2, 10):
        SACTrace(data=WAVE, delta=0.01, b=-5, o=2, dist=10.0 * number, nzmsec=125).write(
            str(tmp_path / f"{number}.sac"), byteorder=order
        )
    (tmp_path / "notes.txt").write_text("field notes")
    for source in (tmp_path, [tmp_path / f"{number}.sac" for number in (1, 2, 10)]):
        (gather,) = rf.read_gathers(source)
        assert (gather.offset_km.tolist(), gather.start_s.tolist(), gather.warnings) == (
            [10, 20, 100],
            [-7] * 3,
            (),
        )


def test_sac_without_an_origin_keeps_the_fraction_and_says_so(tmp_path):
    SACTrace(data=WAVE, delta=0.01, b=0.125, dist=10.0).write(str(tmp_path / "a[1].sac"))
    (gather,) = rf.read_gathers(tmp_path / "a[1].sac")
    assert gather.start_s[0] == 0.125 and "origin time" in gather.warnings[0]


@pytest.mark.parametrize(
    ("extra", "units", "start", "offset"),
    [([], "FEET", -0.02, 0.003048), (["UNIT_UNIQUE_ID 7"], "METER", 0.02, 0.01)],
)
def test_seg2_delay_and_units(tmp_path, extra, units, start, offset):
    strings = [["DELAY -0.02", "SOURCE_LOCATION 5", f"RECEIVER_LOCATION {x}", *extra] for x in (15, 25, 35)]
    content = seg2(strings, [f"UNITS {units}"])
    (tmp_path / "1.dat").write_bytes(content)
    (tmp_path / "1.dat.gz").write_bytes(gzip.compress(content))
    for gather in rf.read_gathers([tmp_path / "1.dat", tmp_path / "1.dat.gz"]):
        assert (gather.start_s[0], gather.offset_km[0]) == pytest.approx((start, offset)) and np.array_equal(
            gather.traces[2], WAVE
        )
    (tmp_path / "cut.dat").write_bytes(content[:-40])
    with pytest.raises(rf.InputError, match="truncated"):
        rf.read_gathers(tmp_path / "cut.dat")


def test_seg2_station_numbers_are_doubted_until_a_geometry_file_settles_them(tmp_path):
    (tmp_path / "1.dat").write_bytes(
        seg2([["SOURCE_LOCATION 0", f"RECEIVER_LOCATION {x}"] for x in (1, 2, 3)], ["UNITS METERS"])
    )
    assert "station numbers" in rf.read_gathers(tmp_path / "1.dat")[0].warnings[0]
    rows = "File;Trace;Source X (m);Receiver X (m)\n" + "".join(
        f"C:\\field\\1.DAT;{k};-1,5;{5 * k}\n" for k in (3, 1, 2)
    )
    (tmp_path / "g.csv").write_text(rows)
    (gather,) = rf.read_gathers(tmp_path / "1.dat", geometry=tmp_path / "g.csv")
    assert gather.offset_km.tolist() == [0.0065, 0.0115, 0.0165] and not gather.warnings
    (tmp_path / "g.csv").write_text(rows.replace(";2;", ";4;"))
    with pytest.raises(rf.InputError, match="no row matches trace 2"):
        rf.read_gathers(tmp_path / "1.dat", geometry=tmp_path / "g.csv")


def test_miniseed_with_three_components_mixed_rates_and_a_gap(tmp_path):
    stream = obspy.Stream([trace("A", channel) for channel in ("HHE", "HHN", "HHZ")])
    stream.extend([trace("A", lead_s=-0.2), trace("B", lead_s=0.505, rate=50)])
    stream.write(tmp_path / "shot.mseed", "MSEED")
    rows = "".join(f"{name},0,10,0,{lon},{SHOT}\n" for name, lon in (("A", 10.1), ("B", 10.2)))
    (tmp_path / "g.csv").write_text("station,source_lat,source_lon,receiver_lat,receiver_lon,shot_time\n" + rows)
    (gather,) = rf.read_gathers(tmp_path / "shot.mseed", geometry=tmp_path / "g.csv")
    assert (gather.dt_s, gather.start_s.tolist()) == (0.01, [-1, -0.505])
    np.testing.assert_allclose(gather.offset_km, [11.132, 22.264], atol=1e-3)
    assert np.isnan(gather.traces[0, 100:120]).all() and np.array_equal(gather.traces[0, 120:], WAVE)
    np.testing.assert_allclose(gather.traces[1, :199:2], WAVE, atol=1e-6)


def test_from_obspy(tmp_path):
    stream = obspy.Stream([trace("A"), trace("B")])
    with pytest.raises(rf.InputError, match="pass offset_km"):
        rf.Gather.from_obspy(stream)
    gather = rf.Gather.from_obspy(stream, offset_km=[-3, 4], source_x_km=10, shot_time=SHOT)
    assert (gather.receiver_x_km.tolist(), gather.start_s.tolist()) == ([7, 14], [-1, -1])
    stream[0].stats.distance, stream[1].stats.distance = 2000, 5000
    assert rf.Gather.from_obspy(stream).offset_km.tolist() == [2, 5]
    (tmp_path / "a.sgy").write_bytes(segy([WAVE, WAVE], fields={(109, "i2"): -250}))
    theirs, (ours,) = (
        rf.Gather.from_obspy(obspy.read(tmp_path / "a.sgy", "SEGY")),
        rf.read_gathers(tmp_path / "a.sgy"),
    )
    assert all(
        np.array_equal(getattr(theirs, name), getattr(ours, name)) for name in ("traces", "offset_km", "start_s")
    )


def test_a_pickled_stream_is_never_opened(tmp_path):
    (tmp_path / "a.pickle").write_bytes(pickle.dumps(obspy.Stream([trace("A")])))
    with pytest.raises(rf.InputError, match="not SEG-Y"):
        rf.read_gathers(tmp_path / "a.pickle")


def test_the_outside_files_give_the_samples_of_obspy_or_segyio(data):
    segyio = pytest.importorskip("segyio")
    paths = [
        path
        for path in (data / "format_files").rglob("*")
        if path.is_file() and not path.name.endswith((".npy", "DAT.gz"))
    ]
    for path in paths:
        gathers = list(rf.read_gathers(path))
        numbers = np.concatenate([gather.trace for gather in gathers])
        with warnings.catch_warnings(action="ignore"):
            if "segyio" in path.parts:
                opener = segyio.su.open if path.suffix == ".su" else segyio.open
                with opener(path, ignore_geometry=True, endian="little" if "lsb" in path.name else "big") as file:
                    expected = file.trace.raw[:]
            else:
                expected = np.array([each.data for each in obspy.read(path)])
        assert len(numbers) == (1 if ".3c." in path.name else len(expected)), path
        np.testing.assert_array_equal(
            np.vstack([gather.traces for gather in gathers]), expected[numbers - 1], str(path)
        )
    assert len(paths) > 25
