"""Each real set's marks with the settings that the other real sets would choose.

The network and the calibration never see a real record. These settings, of the timing and the verdict, were chosen
with real sets in view.
"""

from functools import cache

import numpy as np

from refrac_fast.picking.first_breaks import onsets, picker, verdict
from refrac_fast.picking.timing import onset, refinement, wavelet
from tests import outside

TRIED = {
    (refinement, "HIGH_CUT"): (2.0, 2.5, 3.0, 4.0),
    (refinement, "CLEAR_SNR"): (5.0, 8.0, 12.0),
    (refinement, "MOST_LAG"): (0.1, 0.25, 0.4),
    (onset, "REACH"): (0.35, 0.5, 0.7),
    (onset, "REACH_COST"): (2.0, 4.0, 8.0),
    (onset, "ONSET_SHARE"): (0.1, 0.15, 0.25),
    (wavelet, "SIDE_LOBE_SHARE"): (0.6, 0.7, 0.85),
    (wavelet, "HIDDEN_SNR"): (2.0, 4.0, 6.0),
    (onsets, "FAINT_SNR"): (6.0, 12.0, 24.0),
    (verdict, "LEAST_LIVE"): (0.7, 0.8, 0.9),
    (verdict, "LEAST_RIGHT"): (0.35, 0.5, 0.65),
}
# So many combinations of those are drawn at random; the one that is shipped is not favoured. Then sigma's floor is set.
DRAWS, FLOORS = 60, (0.05, 0.075, 0.1, 0.125, 0.15)


def test_marks_with_settings_chosen_without_the_set(data, report, monkeypatch):
    search, arrivals, rng = picker.find_arrival, {}, np.random.default_rng(0)
    drawn = [tuple(float(rng.choice(values)) for values in TRIED.values()) for _ in range(DRAWS)]

    def remembered(spread, shear, expected):
        """None of the settings touches a first search."""
        if expected is not None:
            return search(spread, shear, expected)
        key = spread.samples[0].tobytes()
        arrivals[key] = arrivals.get(key) or search(spread, shear, None)
        return arrivals[key]

    @cache
    def marks(name, settings, floor=onsets.SIGMA_FLOOR):
        for (module, constant), value in zip([*TRIED, (onsets, "SIGMA_FLOOR")], (*settings, floor), strict=True):
            monkeypatch.setattr(module, constant, value)
        return outside.marks(name)

    def chosen(names):
        """The best mean score, a gross pick costing two; then the least floor that puts 90 % within two sigma."""
        best = max(drawn, key=lambda each: np.mean([(m := marks(name, each)).score - 2 * m.gross for name in names]))
        enough = (floor for floor in FLOORS if all(marks(name, best, floor).within_two_sigma >= 90 for name in names))
        return best, next(enough, FLOORS[-1])

    monkeypatch.setattr(picker, "find_arrival", remembered)
    for name in outside.REAL:
        choice = chosen([other for other in outside.REAL if other != name])
        found = marks(name, *choice)
        note = f"gross {found.gross:.1f} %, within two sigma {found.within_two_sigma:.1f} %, settings {choice}"
        report(f"{name}, held out, score, %", found.score, outside.WANTED_SCORE[name], note=note)
        assert found.score > 0
