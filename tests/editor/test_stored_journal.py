import shutil
from pathlib import Path

JOURNAL = Path(__file__).parents[1] / "release" / "stored" / "1" / "editor" / "picks.csv.unsaved"


def test_unsaved_edits_of_format_1_come_back(editor, picks_file):
    shutil.copy(JOURNAL, picks_file.parent)
    with editor() as api:
        times = {(pick["index"], pick["phase"]): pick["time"] for pick in api.picks(0)["picks"]}
    assert (times[3, "P"], times[20, "PmP"]) == (2.75, 17.5)
