import pytest

import refrac_fast as rf


@pytest.fixture
def read(tmp_path):
    def written(content, encoding="utf-8", **options):
        (tmp_path / "t.txt").write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return rf.read_picks(tmp_path / "t.txt", **options)

    return written
