"""Each real set's marks with the settings that the other real sets would choose.

The network and the calibration never see a real record. These four settings were chosen with real sets in view.
"""

from itertools import product

import numpy as np

from refrac_fast.picking.first_breaks import onsets, picker, verdict
from tests import outside

REAL = (
    "obs_gulf_of_california",
    "obs_ecuador",
    "shallow_refrapy",
    "shallow_pyrefra",
    "shallow_soda_lake",
    "shallow_geostack",
)
# The values tried for onsets.FAINT_SNR, verdict.LEAST_LIVE and verdict.LEAST_RIGHT; and then for onsets.SIGMA_FLOOR.
TRIED = list(product((3.0, 6.0, 12.0, 24.0), (0.8, 0.9), (0.35, 0.5, 0.65)))
FLOORS = (0.05, 0.075, 0.1, 0.125, 0.15)


def test_marks_with_settings_chosen_without_the_set(data, report, monkeypatch):
    search, arrivals, known = picker.find_arrival, {}, {}

    def remembered(spread, shear, expected):
        """None of the settings touches a first search."""
        if expected is not None:
            return search(spread, shear, expected)
        key = spread.samples[0].tobytes()
        arrivals[key] = arrivals.get(key) or search(spread, shear, None)
        return arrivals[key]

    def marks(name, settings, floor=0.1):
        for module, constant, value in zip(
            (onsets, verdict, verdict, onsets),
            ("FAINT_SNR", "LEAST_LIVE", "LEAST_RIGHT", "SIGMA_FLOOR"),
            (*settings, floor),
            strict=True,
        ):
            monkeypatch.setattr(module, constant, value)
        known[name, settings, floor] = known.get((name, settings, floor)) or outside.marks(name)
        return known[name, settings, floor]

    def chosen(names):
        """The best mean score, a gross pick costing two; then the least floor that puts 90 % within two sigma."""
        best = max(TRIED, key=lambda each: np.mean([(m := marks(name, each)).score - 2 * m.gross for name in names]))
        enough = (floor for floor in FLOORS if all(marks(name, best, floor).within_two_sigma >= 90 for name in names))
        return best, next(enough, FLOORS[-1])

    monkeypatch.setattr(picker, "find_arrival", remembered)
    for name in REAL:
        choice = chosen([other for other in REAL if other != name])
        found = marks(name, *choice)
        note = f"gross {found.gross:.1f} %, within two sigma {found.within_two_sigma:.1f} %, settings {choice}"
        report(f"{name}, held out, score, %", found.score, outside.WANTED_SCORE[name], note=note)
        assert found.score > 0
