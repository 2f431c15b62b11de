from contextlib import contextmanager

import numpy as np
import pytest

from refrac_fast.ensembles.progress import showing_progress
from refrac_fast.ensembles.seeds import run_blocks


def draws(seeds, jobs=1, **options):
    return np.concatenate(list(run_blocks(lambda rng, count: rng.random(count), seeds, 7, jobs, **options)))


@pytest.mark.parametrize("block", [1, 8, 50])
def test_a_run_depends_on_its_seed_number_alone(block):
    many = draws(1003, block=block)
    assert len(np.unique(many)) == 1003
    np.testing.assert_array_equal(draws(1003, jobs=2, block=block), many)
    np.testing.assert_array_equal(draws(21, block=block), many[:21])
    assert not np.isin(draws(21, block=block, stream="other"), many).any()


def test_progress_counts_every_seed_of_the_outermost_work():
    shown = []

    @contextmanager
    def display(total, noun):
        shown.append((total, noun, []))
        yield shown[-1][2].append

    with showing_progress(display):
        list(run_blocks(lambda rng, count: draws(3), 120, 0, 1))
    draws(5)
    assert shown == [(120, "seeds", [50, 50, 20])]
