import dataclasses

import numpy as np
import pytest

import refrac_fast as rf


def test_a_gather_is_frozen_and_shares_a_suitable_array():
    traces = np.zeros((2, 5), np.float32)
    gather = rf.Gather(traces, 0.01, [1, 2], source_x_km=10)
    assert np.shares_memory(gather.traces, traces) and traces.flags.writeable and not gather.traces.flags.writeable
    assert gather.receiver_x_km.tolist() == [11, 12]
    with pytest.raises(dataclasses.FrozenInstanceError):
        gather.dt_s = 1


@pytest.mark.parametrize(
    "arguments",
    [
        (np.zeros(5), 0.01, [1]),
        (np.zeros((2, 5)), 0, [1, 2]),
        (np.zeros((2, 5)), 1, [1]),
        (np.zeros((1, 5)), 1, [np.nan]),
        ([[1], [1, 2]], 1, [1, 2]),
    ],
)
def test_a_bad_gather_is_refused(arguments):
    with pytest.raises(rf.InputError, match="the gather"):
        rf.Gather(*arguments)


def test_a_pick_has_a_time_or_a_reason():
    picks = rf.Picks([1, 2, 3], [0.2, np.nan, 0.6], status=["ok", "ok", "bad"], shot=["a", "b", "a"])
    assert picks.status.tolist() == ["ok", "no_arrival", "bad"] and np.isnan(picks.time_s[1:]).all()
    assert [part.offset_km.tolist() for part in picks.by_shot()] == [[1, 3], [2]]
    with pytest.raises(rf.InputError, match="2 shots"):
        rf.process_shot(picks)
