import tracemalloc

import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import refrac_fast as rf
from tests.segy_files import segy

SAMPLES = np.arange(60).reshape(3, 20) % 17
REVISION_1, REVISION_2 = {(3501, "u1"): 1}, {(3501, "u1"): 2}


@pytest.fixture
def read(tmp_path):
    def written(content, name="a.sgy", **options):
        (tmp_path / name).write_bytes(content)
        return rf.read_gathers(tmp_path / name, **options)

    return written


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", [2, 3, 5, 6, 8, 9, 10, 11, 16])
def test_every_sample_format_in_either_byte_order_without_a_date(read, order, code):
    (gather,) = read(segy(SAMPLES, order=order, code=code))
    np.testing.assert_array_equal(gather.traces, SAMPLES)
    assert (gather.dt_s, gather.offset_km.tolist(), gather.trace.tolist()) == (
        0.01,
        [0.1, 0.2, 0.3],
        [1, 2, 3],
    )


@pytest.mark.parametrize("order", "<>")
def test_su(read, order):
    np.testing.assert_array_equal(read(segy(SAMPLES, order=order, file_header=False), "a.su")[0].traces, SAMPLES)


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((2, 40_000), {}),
        ((2, 70_000), {"binary": REVISION_2 | {(3269, "i4"): 70_000}}),
        ((2, 70_000), {"fields": {(115, "u2"): 32767, (229, "i4"): 70_000}}),
        ((33_000, 4), {}),
    ],
)
def test_long_traces_and_many_traces_are_read_whole(read, shape, options):
    (gather,) = read(segy(np.ones(shape), code=3, interval=50_000, **options))
    assert (gather.traces.shape, gather.dt_s) == (shape, 0.05)


def test_scalars_and_the_delay(read):
    fields = {
        (37, "i4"): 0,
        (71, "i2"): -100,
        (73, "i4"): -123456,
        (81, "i4"): [0, 100, 200],
        (109, "i2"): -2000,
        (215, "i2"): -10,
    }
    (gather,) = read(segy(SAMPLES, binary=REVISION_1, fields=fields))
    assert (gather.source_x_km[0], gather.offset_km[1], gather.start_s[0]) == pytest.approx((-1.23456, 1.23556, -0.2))
    assert read(segy(SAMPLES, fields=fields), "old.sgy")[0].start_s[0] == -2


def test_feet_elevations_and_dead_traces(read):
    fields = {(41, "i4"): 500, (69, "i2"): -10, (29, "i2"): [1, 2, 1]}
    (gather,) = read(segy(SAMPLES, binary={(3255, "u2"): 2}, fields=fields))
    assert (gather.offset_km[0], gather.receiver_z_km[0]) == pytest.approx((0.03048, -0.01524))
    assert np.isnan(gather.traces).all(axis=1).tolist() == [False, True, False]


@pytest.mark.parametrize(("units", "per_degree", "half"), [(2, 3600, 1800), (3, 100, 50), (4, 10_000, 3000)])
def test_geographic_coordinates(read, units, per_degree, half):
    longitudes = np.array([9 * per_degree + half, 10 * per_degree + half, 12 * per_degree])
    fields = {
        (37, "i4"): 0,
        (89, "i2"): units,
        (71, "i2"): -100 if units == 3 else 1,
        (73, "i4"): 10 * per_degree,
        (81, "i4"): longitudes,
    }
    (gather,) = read(segy(SAMPLES, fields=fields | {(77, "i4"): 45 * per_degree, (85, "i4"): 45 * per_degree}))
    expected = [
        np.sign(lon - 10) * obspy.geodetics.gps2dist_azimuth(45, 10, 45, lon)[0] / 1000 for lon in (9.5, 10.5, 12)
    ]
    np.testing.assert_allclose(gather.offset_km, expected, atol=2e-3)


def test_unsigned_offsets_take_their_side_from_a_slanting_line(read):
    along = np.array([-300, 100, 200])
    fields = {(37, "i4"): 5 * np.abs(along), (73, "i4"): 500_000, (77, "i4"): 8_000_000}
    fields |= {(81, "i4"): 500_000 + 3 * along, (85, "i4"): 8_000_000 + 4 * along}
    assert read(segy(SAMPLES, fields=fields))[0].offset_km.tolist() == [-1.5, 0.5, 1.0]


@pytest.mark.parametrize("count", [2, -1])
def test_extended_text_headers(read, count):
    text = b" " * 3200 + b"((SEG: EndText))".ljust(3200)
    np.testing.assert_array_equal(
        read(segy(SAMPLES, binary=REVISION_1 | {(3505, "i2"): count}, extended=text))[0].traces, SAMPLES
    )


def test_the_files_size_settles_a_wrong_count(read):
    (gather,) = read(segy(SAMPLES, binary={(3221, "u2"): 77}))
    assert gather.traces.shape == (3, 20) and "77 samples" in gather.warnings[0]


def test_mixed_lengths_and_intervals_share_one_grid(read):
    ramp = np.arange(40.0)[None]
    second = segy(2 * ramp[:, :10], interval=20_000, fields={(109, "i2"): 500}, file_header=False)
    (gather,) = read(segy(ramp) + second)
    np.testing.assert_allclose(gather.traces[1], np.where(ramp[0] <= 18, ramp[0], np.nan))
    assert (gather.dt_s, gather.start_s.tolist()) == (0.01, [0, 0.5])


def test_dialects_and_overrides(read):
    fields = {(117, "u2"): 1, (201, "i4"): 100_000, (209, "i4"): 2500, (181, "f4"): [1500, 2500, 3500]}
    assert read(segy(SAMPLES, fields=fields), dialect="passcal")[0].dt_s == 0.1
    assert read(segy(SAMPLES, fields=fields), dialect="usgs")[0].start_s[0] == 2.5
    assert read(segy(SAMPLES, fields=fields), header_fields={"offset": "181:f4"})[0].offset_km.tolist() == [
        1.5,
        2.5,
        3.5,
    ]
    with pytest.raises(rf.InputError, match="byte from 1 to 240"):
        read(segy(SAMPLES), header_fields={"offset": 239})


def test_a_folder_of_passcal_files_is_one_gather(tmp_path):
    for k, trace in enumerate(SAMPLES, 1):
        (tmp_path / f"{k}.rsy").write_bytes(
            segy([trace], code=2, fields={(205, "i2"): 1, (37, "i4"): 1000 * k}, file_header=False)
        )
    (gather,) = rf.read_gathers(tmp_path)
    assert np.array_equal(gather.traces, SAMPLES) and gather.offset_km.tolist() == [1, 2, 3]


def test_shots_receiver_gathers_and_components(read):
    six = np.vstack([SAMPLES, SAMPLES])
    shots = read(segy(six, fields={(9, "i4"): [7, 8, 7, 8, 7, 8]}))
    assert [(gather.shot, gather.trace.tolist()) for gather in shots] == [("7", [1, 3, 5]), ("8", [2, 4, 6])]
    fields = {
        (9, "i4"): np.arange(6),
        (37, "i4"): 0,
        (73, "i4"): [10, 20, 30] * 2,
        (81, "i4"): [100] * 3 + [200] * 3,
    }
    assert [gather.trace.tolist() for gather in read(segy(six, fields=fields))] == [[1, 2, 3], [4, 5, 6]]
    assert read(segy(six, fields={(29, "i2"): [14, 13, 12] * 2}))[0].trace.tolist() == [3, 6]


def test_reduction_and_shift_move_the_first_sample(read):
    assert read(segy(SAMPLES), reduced_by_km_s=2, time_shift_s=-1)[0].start_s == pytest.approx([-0.95, -0.9, -0.85])


def test_a_gather_over_the_limit_is_refused_unread(read, monkeypatch):
    monkeypatch.setattr("refrac_fast.io.waveforms.alignment.MAX_GATHER_SAMPLES", 59)
    with pytest.raises(rf.InputError, match="over the limit"):
        read(segy(SAMPLES))


ORIGINALS = {
    "a.sgy": segy(SAMPLES, binary=REVISION_1),
    "b.sgy": segy(SAMPLES, order="<", code=1, binary=REVISION_2, fields={(73, "i4"): 5, (81, "i4"): [105, 205, 305]}),
    "c.su": segy(SAMPLES, order="<", file_header=False),
    "d.rsy": segy(SAMPLES[:1], code=2, fields={(205, "i2"): 1}, file_header=False),
}
USED_BYTES = [8, 28, 36, 68, 70, 72, 80, 88, 108, 114, 116, 200, 204, 214, 228]


@settings(max_examples=400)
@given(st.sampled_from(list(ORIGINALS)), st.data())
def test_damaged_headers_give_a_gather_or_a_clear_error(read, name, data):
    content = bytearray(ORIGINALS[name])
    places = [start + byte for start in (0, 320, 3600, 3920) for byte in USED_BYTES] + [
        3216,
        3220,
        3224,
        3254,
        3268,
        3272,
        3500,
        3504,
        3506,
        3528,
    ]
    for place, value in data.draw(
        st.lists(st.tuples(st.sampled_from(places), st.binary(min_size=1, max_size=4)), max_size=4)
    ):
        if place + len(value) <= len(content):
            content[place : place + len(value)] = value
    content = content[: data.draw(st.just(len(content)) | st.integers(0, len(content)))]
    try:
        assert sum(gather.traces.size for gather in read(content, name)) <= 64 * len(content)
    except rf.InputError as error:
        assert name in str(error) and ";" in str(error)


def test_a_huge_count_allocates_nothing(read):
    tracemalloc.start()
    (gather,) = read(segy(SAMPLES, binary=REVISION_2 | {(3269, "i4"): 2**31 - 1}))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert gather.traces.shape == (3, 20) and peak < 2**20
