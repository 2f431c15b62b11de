"""Edits, their history and the file, without a browser."""

import csv
import json

import numpy as np
import pytest

import refrac_fast as rf
from refrac_fast.cli.edit import open_editor
from refrac_fast.editor.retracking import retrack
from refrac_fast.editor.session import ChangedOnDisk
from refrac_fast.io.reading import Reading
from refrac_fast.io.waveforms.segy.writer import segy_bytes
from tests import samples


def rows(path):
    with path.open(encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def write(path, table):
    with path.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.DictWriter(stream, table[0])
        writer.writeheader()
        writer.writerows(table)


def put(api, index, time_s, phase="P", action="set", shot=0):
    return api.edit(shot, {"action": action, "phase": phase, "times": [[index, time_s]]})


def times(api, shot=0):
    return {(pick["index"], pick["phase"]): pick["time"] for pick in api.picks(shot)["picks"]}


def test_saving_marks_the_edits_and_keeps_every_other_cell(editor, picks_file):
    table = [row | {"residual_s": "-0.02", "Picked by": "007"} for row in rows(picks_file)]
    table[7]["status"] = "rejected"
    table.insert(9, table[0] | {"file": "other.sgy", "Picked by": "'=1+1"})
    write(picks_file, table)
    with editor() as api:
        put(api, 3, 2.75)
        api.edit(0, {"action": "delete", "picks": [[4, "P"]]})
        api.command("save")
    saved = rows(picks_file)
    assert [saved[3][name] for name in ("time_s", "status", "origin", "Picked by")] == ["2.75", "ok", "manual", "007"]
    assert [saved[4][name] for name in ("time_s", "status", "origin", "residual_s")] == ["", "deleted", "manual", ""]
    assert saved[:3] + saved[5:] == [row | {"origin": ""} for row in table[:3] + table[5:]]
    assert rf.read_picks(picks_file).time_s[3] == 2.75


def test_a_spreadsheets_file_is_copied_before_it_is_rewritten(sections, tmp_path):
    path, text = tmp_path / "mine.csv", "Line 3\nDistance (m);Travel time (ms);Note\n-4000;700,5;good\n-8000;1350,25;\n"
    path.write_text(text, encoding="utf-16")
    with open_editor(sections[1:], path, None, Reading()) as api:
        put(api, 5, 4.0)
        assert "mine.csv.1.bak" in api.command("save")["message"]
    assert (tmp_path / "mine.csv.1.bak").read_text(encoding="utf-16") == text
    saved = [[row[name] for name in ("source_x_m", "offset_m", "time_s", "Note")] for row in rows(path)]
    assert saved == [["0", "-4000", "0.7005", "good"], ["0", "-8000", "1.35025", ""], ["0", "-24000", "4", ""]]


def test_relabelling_to_a_later_phase_leaves_the_first_arrival_deleted(editor, picks_file):
    with editor() as api:
        before = times(api)
        api.edit(0, {"action": "relabel", "phase": "pn", "picks": [[50, "P"]]})
        api.edit(0, {"action": "relabel", "phase": "PmP", "picks": [[20, "P"]]})
        assert (times(api)[50, "Pn"], times(api)[20, "PmP"]) == (before[50, "P"], before[20, "P"])
        api.command("save")
        assert [(row["phase"], row["status"]) for row in rows(picks_file)[20:22]] == [("P", "deleted"), ("PmP", "ok")]
        assert [api.command("undo")["shot"] for _ in range(3)] == [0, 0, None] and times(api) == before
        api.command("save")
    assert len(rows(picks_file)) == 120


def test_an_anchor_mends_a_wrong_branch_and_spares_what_the_user_did(editor, picks_file, automatic):
    table = rows(picks_file)
    for row in table[40:60]:
        row["time_s"] = float(rf.travel_times(samples.CRUST, float(row["offset_km"]), "PmP"))
    table[5]["time_s"] = 4.5
    write(picks_file, table)
    right_s = rf.travel_times(samples.CRUST, automatic[0].offset_km)
    with editor() as api:
        api.edit(0, {"action": "delete", "picks": [[45, "P"]]})
        put(api, 47, right_s[47] + 0.03)
        put(api, 52, right_s[52], action="anchor")
        now = times(api)
        assert (45, "P") not in now and now[47, "P"] == pytest.approx(right_s[47] + 0.03) and now[5, "P"] == 4.5
        assert all(abs(now[index, "P"] - right_s[index]) < 0.1 for index in range(40, 60) if index != 45)
        api.command("undo")
        assert times(api)[58, "P"] == pytest.approx(table[58]["time_s"])


def test_an_anchor_spares_what_an_earlier_one_mended_on_its_far_side(editor, automatic, monkeypatch):
    first_s = automatic[0].time_s

    def anchor(api, index, later_s):
        tracked = automatic[0].replace(time_s=first_s + later_s)
        monkeypatch.setattr("refrac_fast.editor.api.retrack", lambda *_: tracked)
        put(api, index, tracked.time_s[index], action="anchor")

    with editor() as api:
        anchor(api, 20, 0.5 * (np.abs(np.arange(60) - 20) < 4))
        anchor(api, 25, np.ones(60))
        moved = {index: times(api)[index, "P"] - first_s[index] for index in (16, 18, 20, 22, 30)}
    assert moved == pytest.approx({16: 1, 18: 0.5, 20: 0.5, 22: 1, 30: 1}, abs=1e-5)


def test_an_anchor_in_a_large_gather_mends_a_branch_of_any_length(editor, picks_file, automatic, monkeypatch):
    monkeypatch.setattr("refrac_fast.editor.api.NEAR_TRACES", 12)
    write(picks_file, [row | {"time_s": 50} for row in rows(picks_file)])
    with editor() as api:
        put(api, 30, automatic[0].time_s[30], action="anchor")
        assert max(times(api).values()) < 40


def test_an_anchor_on_another_swing_carries_its_neighbours_until_they_rejoin(monkeypatch):
    gather = samples.section(np.arange(40.0, 70))
    right_s = rf.travel_times(samples.CRUST, gather.offset_km)
    anchor = rf.Picks([55.0], [right_s[15]], trace=16)

    def retracked(picked_s):
        picked_s[15] = right_s[15]
        picks = rf.Picks(gather.offset_km, picked_s, trace=gather.trace)
        monkeypatch.setattr("refrac_fast.editor.retracking.pick_first_breaks", lambda *_, **__: picks)
        return retrack(gather, np.arange(30), anchor, 15).time_s

    assert retracked(right_s + 0.2 * (np.abs(np.arange(30) - 15) < 6)) == pytest.approx(right_s, abs=0.02)
    assert np.delete(retracked(right_s + 0.2) - right_s, 15) == pytest.approx(0.2)


def test_unsaved_edits_come_back_even_after_a_torn_write(editor, picks_file):
    with editor() as api:
        put(api, 3, 2.75)
        put(api, 4, 3.5)
        api.command("undo")
        expected = times(api)
    with picks_file.with_name("picks.csv.unsaved").open("a") as stream:
        stream.write('\n{"file": "west')
    with editor() as api:
        assert times(api) == expected and api.status()["unsaved"] == 1
        put(api, 6, 4.5, shot=1)
    with pytest.raises(rf.InputError, match=r"unsaved edits of shot 1 of east\.sgy"):
        open_editor([picks_file.with_name("west.sgy")], picks_file, None, Reading()).__enter__()
    with editor() as api:
        assert api.status()["unsaved"] == 2
        api.command("save")
    assert not picks_file.with_name("picks.csv.unsaved").exists()


def test_a_file_that_changed_on_disk_is_merged_only_when_asked(editor, picks_file):
    with editor() as api:
        put(api, 3, 2.75)
        table = rows(picks_file)
        table[3]["time_s"], table[8]["time_s"] = "2.5", "6.25"
        write(picks_file, table)
        with pytest.raises(ChangedOnDisk):
            api.command("save")
        assert rows(picks_file) == table
        assert "1 of the traces" in api.command("merge")["message"]
    assert [rows(picks_file)[index]["time_s"] for index in (3, 8)] == ["2.75", "6.25"]
    assert rows(picks_file.with_name("picks.csv.1.bak")) == table


def test_a_failed_save_loses_nothing(editor, picks_file, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    before = picks_file.read_bytes()
    with editor() as api:
        put(api, 3, 2.75)
        monkeypatch.setattr("os.fsync", full)
        with pytest.raises(rf.InputError, match="No space"):
            api.command("save")
        assert picks_file.read_bytes() == before and api.status()["unsaved"] == 1


def test_reciprocal_times_and_doubt(editor):
    with editor() as api:
        (reciprocal,) = api.picks(0)["reciprocals"]
        assert reciprocal["x_km"] == 240 and reciprocal["time_s"] == pytest.approx(times(api, 1)[59, "P"])
        assert not reciprocal["disagrees"]
        doubt = api.picks(0)["doubt"]
        put(api, 59, reciprocal["time_s"] + 1, shot=1)
        assert api.picks(0)["doubt"] > doubt and "1 non-reciprocal" in api.picks(0)["reasons"]


def test_the_water_wave_is_a_first_arrival_until_it_is_moved(editor, picks_file):
    picks = rf.read_picks(picks_file)
    with editor() as api:
        reasons = api.picks(0)["reasons"]
    rf.write_picks(picks.replace(phase=np.where(picks.trace <= 4, "Pw", "P")), picks_file)
    with editor() as api:
        assert api.picks(0)["reasons"] == reasons
        put(api, 3, 2.675)
        assert times(api)[3, "P"] == 2.675 and (3, "Pw") not in times(api) and (2, "Pw") in times(api)


def test_a_receiver_gather_lies_along_its_shots(tmp_path, gather):
    turned = samples.with_traces(gather, gather.traces, source_x_km=300 - gather.offset_km, receiver_x_km=300.0)
    (tmp_path / "obs.sgy").write_bytes(segy_bytes([turned], "synthetic"))
    with open_editor([tmp_path / "obs.sgy"], tmp_path / "new.csv", None, Reading()) as api:
        shot = api.shot(0)
        assert np.allclose(shot["station"] - np.array(shot["x"]), shot["offset"]) and len(times(api)) > 55


def test_run_takes_the_saved_picks_and_its_model_is_shown(editor, picks_file, sections, refrac, tmp_path):
    with editor() as api:
        put(api, 3, 2.675)
        api.edit(0, {"action": "delete", "picks": [[4, "P"]]})
        api.command("save")
    saved = picks_file.read_bytes()
    assert refrac("run", sections[0], picks_file, "-o", tmp_path / "out", "--no-plots", "--jobs", 1).status == 0
    used = rf.read_picks(tmp_path / "out" / "picks.csv")
    assert used.time_s[3] == 2.675 and np.isnan(used.time_s[4]) and picks_file.read_bytes() == saved
    with editor(result=tmp_path / "out") as api:
        shot = api.shot(0)
        for phase, index in (("Pg", 20), ("Pn", 55), ("PmP", 25)):
            right_s = rf.travel_times(samples.CRUST, 4.0 * (index + 1), phase)
            assert shot["modelled"][phase][index] == pytest.approx(right_s, abs=0.06)


def test_run_takes_the_picks_edited_in_its_own_folder_and_never_overwrites_them(sections, refrac, tmp_path):
    path, options = tmp_path / "out" / "picks.csv", ("-o", tmp_path / "out", "--no-plots", "--pmp", "none")
    assert refrac("run", sections[0], *options).status == 0
    with open_editor(sections[:1], path, None, Reading()) as api:
        put(api, 3, 2.675)
        api.command("save")
    saved = path.read_bytes()
    for inputs in ([sections[0]], [sections[0]], [sections[0], path]):
        done = refrac("run", *inputs, *options)
        assert done.status == 0 and ("has been edited" in done.err) == (path not in inputs)
        assert path.read_bytes() == saved and rf.read_result(path.parent).picks.time_s[3] == 2.675
    assert "moved to" in refrac("run", sections[1], *options).err and not path.with_name("picks_used.csv").exists()
    assert (tmp_path / "out" / "kept" / "1" / "picks.csv").read_bytes() == saved


def test_the_editor_opens_on_a_file_system_without_locks(editor, monkeypatch):
    def unsupported(*_, **__):
        raise NotImplementedError

    monkeypatch.setattr("filelock.FileLock.acquire", unsupported)
    with editor() as api:
        assert len(api.line()["shots"]) == 2


def test_a_survey_takes_the_saved_picks_and_never_overwrites_them(sections, refrac, tmp_path):
    (tmp_path / "survey.toml").write_text('[[line]]\nname = "A"\nfiles = ["west.sgy"]\n')
    command = "survey", tmp_path / "survey.toml", "-o", tmp_path / "out", "--no-plots", "--jobs", 1
    path = tmp_path / "out" / "A" / "picks.csv"
    assert refrac(*command).status == 0
    with open_editor(sections[:1], path, None, Reading()) as api:
        assert "PmP" in api.shot(0)["modelled"]
        put(api, 3, 2.675)
        index = next(index for index, phase in times(api) if phase == "PmP")
        api.edit(0, {"action": "delete", "picks": [[index, "PmP"]]})
        api.command("save")
    saved = path.read_bytes()
    assert refrac(*command).status == 0 and path.read_bytes() == saved
    used = rf.read_picks(path.with_name("picks_used.csv"))
    assert 2.675 in used.time_s and not (used.ok & (used.phase == "PmP") & (used.trace == index + 1)).any()


def test_a_lines_predicted_times_and_outliers_are_shown(editor, picks_file):
    extra = [{"predicted_s": k / 2, "residual_s": -0.1, "outlier": int(k == 70)} for k in range(120)]
    write(picks_file, [row | cells for row, cells in zip(rows(picks_file), extra, strict=True)])
    picks_file.with_name("result.json").write_text(json.dumps({"format_version": 1, "command": "line"}))
    with editor() as api:
        assert api.shot(1)["modelled"]["P"][:2] == [30, 30.5] and "1 off the model" in api.picks(1)["reasons"]
        assert not api.line()["notices"]


def test_what_cannot_be_edited_is_refused_with_the_remedy(editor, picks_file, sections, refrac, tmp_path):
    assert "refrac convert" in refrac("edit", *sections, "--picks", tmp_path / "line.sgt").err
    assert "no result.json" in refrac("edit", *sections, "--result", tmp_path).err
    with editor():
        done = refrac("edit", *sections, "--picks", picks_file)
    assert done.status == 2 and "another editor" in done.err
