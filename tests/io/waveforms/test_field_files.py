"""Waveform files as recorders and data centres really write them."""

import bz2
import gzip
import lzma
import struct

import numpy as np
import pytest
from obspy.io.sac import SACTrace

import refrac_fast as rf
from tests.segy_files import segy

SAMPLES = np.random.default_rng(0).normal(size=(6, 50)).astype("f4")
STEPS = np.arange(6)
REVISION_1 = {(3501, "u2"): 0x0100}


@pytest.fixture
def first(tmp_path):
    def written(content, name="line.sgy", **options):
        (tmp_path / name).write_bytes(content)
        return rf.read_gathers(tmp_path / name, **options)[0]

    return written


def clock(byte, *parts):
    return {(byte + 2 * k, "i2"): part for k, part in enumerate(parts)}


# Each trace starts 0.75 s before a shot at the turn of the year, and 0.01 s later than the one before.
START = clock(157, 2020, 366, 23, 59, 59)
CLOCKS = {
    "usgs": START | {(181, "i4"): 500_000 + 10_000 * STEPS} | clock(187, 2021, 1, 0, 0, 0) | {(197, "i4"): 250_000},
    "passcal": START | {(207, "i2"): 500 + 10 * STEPS} | clock(209, 2021, 1, 0, 0, 0, 250),
}


@pytest.mark.parametrize("dialect", CLOCKS)
def test_the_first_sample_comes_from_the_clocks(first, dialect):
    content = segy(SAMPLES, fields=CLOCKS[dialect])
    np.testing.assert_allclose(first(content, dialect=dialect.upper()).start_s, -0.75 + 0.01 * STEPS)
    given = first(content, dialect=dialect, shot_time="2021-01-01T00:00:01")
    np.testing.assert_allclose(given.start_s, -1.5 + 0.01 * STEPS)
    hint, unused = first(content, shot_time="2021-01-01T00:00:01").warnings
    assert f"--dialect {dialect}" in hint and "shot time is not used" in unused
    delayed = first(segy(SAMPLES, fields=CLOCKS[dialect] | {(109, "i2"): -100}), dialect=dialect)
    assert delayed.start_s[0] == -0.1 and "disagree" in delayed.warnings[0]


@pytest.mark.parametrize(("flag", "start_s"), [(0, 0.625), (1, 0)])
def test_the_usgs_reduction_shift_counts_only_if_it_was_applied(first, flag, start_s):
    assert first(segy(SAMPLES, fields={(209, "i4"): 625, (213, "i2"): flag}), dialect="usgs").start_s[0] == start_s


def test_only_a_power_of_ten_scales_the_delay(first):
    gather = first(segy(SAMPLES, binary=REVISION_1, fields={(109, "i2"): -1000, (215, "i2"): 16}))
    assert gather.start_s[0] == -1 and any("power of ten" in note for note in gather.notes)


def test_a_fixed_receiver_lies_on_the_sea_floor_and_a_streamer_does_not(first):
    sea = {(49, "i4"): 10, (61, "i4"): 2900, (65, "i4"): 3000, (37, "i4"): 0}
    moving = 1000 + 100 * STEPS
    fixed = first(segy(SAMPLES, fields=sea | {(9, "i4"): STEPS + 1, (73, "i4"): moving, (81, "i4"): 500}))
    assert (fixed.source_z_km[0], fixed.source_surface_z_km[0], fixed.receiver_z_km[0]) == (0.01, 2.9, 3)
    towed = first(segy(SAMPLES, fields=sea | {(73, "i4"): 500, (81, "i4"): moving}))
    assert (towed.receiver_z_km[0], towed.receiver_surface_z_km[0]) == (0, 3)


def test_the_ground_lies_over_a_buried_shot(first):
    gather = first(segy(SAMPLES, fields={(45, "i4"): 400, (49, "i4"): 30}))
    assert (gather.source_surface_z_km[0], gather.source_z_km[0]) == pytest.approx((-0.4, -0.37))
    assert np.isnan(gather.receiver_surface_z_km).all() and np.isnan(first(segy(SAMPLES)).source_surface_z_km).all()


@pytest.mark.parametrize(
    ("codes", "traces"),
    [([4, 1, 2, 1, 5, 21], [2, 3, 4]), ([11, 12, 13, 11, 12, 14], [2, 5]), ([1, 16, 17] * 2, [1, 4]), (9, STEPS + 1)],
)
def test_only_data_traces_are_read_and_one_a_station(first, codes, traces):
    assert first(segy(SAMPLES, fields={(29, "i2"): codes})).trace.tolist() == list(traces)


@pytest.mark.parametrize("order", "<>")
def test_revision_2_1_has_a_survey_type(first, order):
    content = segy(SAMPLES, order=order, binary={(3501, "u1"): 2, (3502, "u1"): 1, (3509, "u2"): 1})
    np.testing.assert_array_equal(first(content).traces, SAMPLES)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_a_compressed_section_reads_like_the_plain_one(first, tmp_path, pack):
    (tmp_path / "line.sgy.gz").write_bytes(pack(segy(SAMPLES, fields={(9, "i4"): STEPS // 3 + 1})))
    np.testing.assert_array_equal(np.vstack([gather.traces for gather in rf.read_gathers(tmp_path)]), SAMPLES)
    with pytest.raises(rf.InputError, match="truncated"):
        first(pack(segy(SAMPLES))[:-20], "cut.sgy.gz")


def test_a_file_that_unpacks_past_the_limit_is_refused(first):
    with pytest.raises(rf.InputError, match="unpack it first"):
        first(gzip.compress(bytes(2**25 + 1), 1))


@pytest.mark.parametrize(
    ("option", "meant"),
    [({"reduced_by_km_s": 6000}, "give 6$"), ({"time_shift_s": -200}, "-0.2$"), ({"time_shift_s": 20}, "0.02$")],
)
def test_a_correction_in_the_wrong_unit_is_refused(first, option, meant):
    with pytest.raises(rf.InputError, match=meant):
        first(segy(SAMPLES), **option)


def test_zero_offsets_are_a_well_only_if_the_depths_step_one_way_or_the_user_says_so(first, tmp_path):
    def gather(depth_m, **options):
        return first(segy(SAMPLES, fields={(37, "i4"): 0, (41, "i4"): -np.array(depth_m)}), **options)

    well, uneven = gather(2 + 2 * STEPS), [4, 2, 6, 3, 8, 5]
    assert "taken for a well" in well.warnings[0] and well.receiver_z_km[-1] == pytest.approx(0.012)
    assert "no coordinates" in gather(uneven).warnings[0]
    (tmp_path / "g.csv").write_text("trace,offset_m\n" + "".join(f"{k + 1},0\n" for k in STEPS))
    assert not gather(uneven, geometry=tmp_path / "g.csv").warnings


def seg2(file_strings, trace_strings):
    def block(strings):
        text = b"".join(struct.pack("<H", len(each) + 3) + each + b"\0" for each in map(str.encode, strings))
        return text + bytes(4 + -len(text) % 4)

    head, traces = block(file_strings), []
    for row, samples in enumerate(SAMPLES):
        strings = block(["SAMPLE_INTERVAL 0.001", *trace_strings(row)])
        traces.append(struct.pack("<HHIIB19x", 0x4422, 32 + len(strings), 200, 50, 4) + strings + samples.tobytes())
    pointers = 56 + len(head) + np.cumsum([0, *map(len, traces[:-1])])
    return struct.pack("<4H6B18x6I", 0x3A55, 1, 24, 6, 1, 0, 0, 1, 10, 0, *pointers) + head + b"".join(traces)


@pytest.mark.parametrize("date", ["04/MAI/2015", "4 févr. 2015", "2015年5月4日", "31/31/31", "04/MAY/2015"])
def test_seg2_heights_trace_types_and_any_date(first, date):
    types = ["UPHOLE", "SEISMIC_DATA", "DEAD", *["SEISMIC_DATA"] * 3]
    content = seg2(
        ["UNITS METERS", f"ACQUISITION_DATE {date}", "ACQUISITION_TIME 14:11:31"],
        lambda k: [f"RECEIVER_LOCATION {10 * k} 0 {100 + 3 * k}", "SOURCE_LOCATION 0 0 99", f"TRACE_TYPE {types[k]}"],
    )
    gather = first(content, "a.sg2")
    np.testing.assert_allclose(gather.receiver_z_km, -0.1 - 0.003 * STEPS[1:])
    assert gather.source_z_km[0] == -0.099 and np.isnan(gather.traces).all(axis=1).tolist() == [0, 1, 0, 0, 0]


@pytest.mark.parametrize(("step", "first_m", "source_z_km"), [((40, 1), 100, -0.1), ((0, -5), -20, 0)])
def test_a_seg2_shot_at_height_0_is_unset_under_a_spread_and_meant_over_a_well(first, step, first_m, source_z_km):
    def strings(k):
        return [f"RECEIVER_LOCATION {5 + step[0] * k} 0 {first_m + step[1] * k}", "SOURCE_LOCATION 0 0 0"]

    assert first(seg2(["UNITS METERS"], strings), "a.sg2").source_z_km[0] == source_z_km


@pytest.mark.parametrize("units", ["NONE", "METERS"])
def test_the_recorders_own_position_is_no_geometry(refrac, tmp_path, units):
    content = seg2([f"UNITS {units}"], lambda _: ["RECEIVER_LOCATION 5.64 50.59 240.9", "SOURCE_LOCATION 0 0 0"])
    (tmp_path / "a.sg2").write_bytes(content)
    done = refrac("pick", tmp_path / "a.sg2", "-o", tmp_path / "p.csv")
    assert done.status == 2 and "--geometry" in done.err


def sac(path, samples=SAMPLES[0], **header):
    SACTrace(data=samples, **{"delta": 0.01, "b": 0, "o": 0} | header).write(str(path), byteorder="little")


def test_sac_version_7_is_read_with_its_doubles(first, tmp_path):
    sac(tmp_path / "a.sac", b=86400.003, o=86400.001, dist=5)
    content, footer = bytearray((tmp_path / "a.sac").read_bytes()), np.full(22, -12345.0)
    content[304], footer[[0, 1, 3]] = 7, (0.01, 86400.003, 86400.001)
    gather = first(bytes(content) + footer.astype("<f8").tobytes(), "b.sac")
    assert gather.start_s[0] == pytest.approx(0.002, abs=1e-6) and (gather.traces[0] == SAMPLES[0]).all()


@pytest.mark.parametrize(
    ("source", "z_km", "warning"),
    [({"evel": 400, "evdp": 0.03}, -0.37, ""), ({"evel": 400, "evdp": 30}, -0.4, "evdp"), ({}, -0.5, "neighbours")],
)
def test_sac_heights(tmp_path, source, z_km, warning):
    for k in range(3):
        sac(tmp_path / f"{k}.sac", kstnm=f"S{k}", dist=5 + k, stel=500 + 100 * k, stdp=10, **source)
    (gather,) = rf.read_gathers(tmp_path)
    assert [gather.source_z_km[0], *gather.receiver_z_km] == pytest.approx([z_km, -0.49, -0.59, -0.69])
    assert warning in "".join(gather.warnings) and bool(warning) == bool(gather.warnings)


@pytest.mark.parametrize(
    "channels",
    [{"N": 90, "U": 0, "E": 90}, {"EDH": 0, "EHZ": 0, "EH1": 90}, {"2": 90, "1": 180, "3": 90}, {"EH1": 90, "HYD": 0}],
)
def test_one_trace_a_station(tmp_path, channels):
    for k in range(2):
        for row, (name, incidence) in enumerate(channels.items()):
            sac(tmp_path / f"{k}{name}.sac", SAMPLES[row], kstnm=f"S{k}", kcmpnm=name, cmpinc=incidence, dist=5 + k)
    np.testing.assert_array_equal(rf.read_gathers(tmp_path)[0].traces, SAMPLES[[1, 1]])


@pytest.mark.parametrize("back_azimuth", [0, 180, 225])
@pytest.mark.parametrize("letters", ["RT", "T"])
def test_rotated_records_are_not_rotated_again(tmp_path, letters, back_azimuth):
    for letter, azimuth, samples in zip("RT", (0, 90), SAMPLES, strict=False):
        sac(tmp_path / letter, samples, kstnm="A", kcmpnm=f"BH{letter}", cmpaz=azimuth, dist=2000, baz=back_azimuth)
    np.testing.assert_array_equal(rf.read_records([tmp_path / letter for letter in letters])[0].samples, SAMPLES[1])
    (tmp_path / "notes.txt").write_text("A folder's text files are passed over.")
    np.testing.assert_array_equal(rf.read_records(tmp_path)[0].samples, SAMPLES[1])
