import numpy as np
import pytest

from refrac_fast.kernels._dispatch import available_paths, load


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("path", available_paths())
def test_ibm_words_are_a_fraction_times_a_power_of_sixteen(path, order):
    rng = np.random.default_rng(0)
    sign, power, fraction = (rng.integers(low, high, (7, 101)) for low, high in ((0, 2), (-24, 32), (0, 2**24)))
    words = (sign << 31 | (power + 64) << 24 | fraction).astype(f"{order}u4")
    found = load("io.ibm", path).to_ieee(words.view(np.uint8), order == ">")
    np.testing.assert_array_equal(found, (-1) ** sign * fraction / 2**24 * 16.0**power)
