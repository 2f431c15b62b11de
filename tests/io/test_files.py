import pytest

import refrac_fast as rf
from refrac_fast.io.files import write_atomically


def test_a_failed_write_leaves_what_was_there(tmp_path):
    (tmp_path / "old.csv").write_text("kept")
    with pytest.raises(rf.InputError, match="cannot be written"):
        write_atomically({tmp_path / "old.csv": b"new", tmp_path / "old.csv" / "impossible": b""})
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("old.csv", "kept")]
