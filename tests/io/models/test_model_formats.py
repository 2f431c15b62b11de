import numpy as np
import pytest

import refrac_fast as rf
from tests.io.values import MODEL


def test_models_survive_their_formats(tmp_path):
    for name, metres in (("m.csv", False), ("m.csv", True), ("m.mod", False)):
        rf.write_model(MODEL, tmp_path / name, metres=metres)
        back = rf.read_model(tmp_path / name)
        assert rf.travel_times(back, 0, "PmP") == pytest.approx(rf.travel_times(MODEL, 0, "PmP"), abs=1e-5)
        assert (back.thickness_km.sum(), back.velocity_km_s[-1]) == pytest.approx((32, 8.1))
    rf.write_model(MODEL, tmp_path / "v.in", length_km=300)
    lines = (tmp_path / "v.in").read_text().splitlines()
    assert lines[9:12] == [" 2  300.00", " 0    2.00", "         0"]
    assert [float(line[3:10]) for line in lines[1::3]] == [0, 4.5, 4.5, 2, 6.1, 6.9, 32, 8.1, 8.1, 64]


def test_model96_keeps_its_shear_velocities(data, tmp_path):
    rf.write_model(rf.read_model(data / "surface_waves" / "CUS.mod"), tmp_path / "m.csv")
    rf.write_model(rf.read_model(tmp_path / "m.csv"), tmp_path / "m.mod")
    ours, theirs = (
        np.loadtxt(path, skiprows=12)[:, :4] for path in (tmp_path / "m.mod", data / "surface_waves" / "CUS.mod")
    )
    np.testing.assert_allclose(ours, theirs)


def test_a_length_in_the_wrong_unit_is_refused(tmp_path):
    with pytest.raises(rf.InputError, match="give 300000m"):
        rf.write_model(MODEL, tmp_path / "v.in", length_km=300_000)
