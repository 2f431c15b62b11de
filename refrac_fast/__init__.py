"""Seismic refraction recordings to velocity models with honest uncertainties.

Units are km, s and km/s. Only the names here and in `refrac_fast.kernels` are public.
"""

from refrac_fast import kernels
from refrac_fast._version import __version__
from refrac_fast.core.curve import DispersionCurve
from refrac_fast.core.errors import InputError
from refrac_fast.core.estimate import Estimate
from refrac_fast.core.gather import Gather
from refrac_fast.core.model import LayerBounds, LayeredModel, ShearBounds
from refrac_fast.core.picks import Picks
from refrac_fast.core.record import Record
from refrac_fast.io.curves import read_curve
from refrac_fast.io.models.layered import read_model
from refrac_fast.io.picks.formats import read_picks
from refrac_fast.io.waveforms.earthquake_records import read_records
from refrac_fast.io.waveforms.gathers import read_gathers
from refrac_fast.layers.inversion import Ensemble
from refrac_fast.line.crust import Crust
from refrac_fast.love.inversion import LoveEnsemble
from refrac_fast.moho.results import ReversedPair, ShotResult, SideResult
from refrac_fast.notebook.functions import (
    apparent_thickness,
    critical_distances,
    crossover_distances,
    invert_layers,
    invert_line,
    invert_love,
    invert_tomography,
    measure_dispersion,
    pick_first_breaks,
    pick_line,
    process_line,
    process_shot,
    synthetic_gather,
    travel_times,
    write_curve,
    write_model,
    write_picks,
)
from refrac_fast.notebook.stored import Result, read_result, run_survey
from refrac_fast.pipeline.pairs import reversed_pairs
from refrac_fast.tomography.tomogram import Tomogram

__all__ = [
    "Crust",
    "DispersionCurve",
    "Ensemble",
    "Estimate",
    "Gather",
    "InputError",
    "LayerBounds",
    "LayeredModel",
    "LoveEnsemble",
    "Picks",
    "Record",
    "Result",
    "ReversedPair",
    "ShearBounds",
    "ShotResult",
    "SideResult",
    "Tomogram",
    "__version__",
    "apparent_thickness",
    "critical_distances",
    "crossover_distances",
    "invert_layers",
    "invert_line",
    "invert_love",
    "invert_tomography",
    "kernels",
    "measure_dispersion",
    "pick_first_breaks",
    "pick_line",
    "process_line",
    "process_shot",
    "read_curve",
    "read_gathers",
    "read_model",
    "read_picks",
    "read_records",
    "read_result",
    "reversed_pairs",
    "run_survey",
    "synthetic_gather",
    "travel_times",
    "write_curve",
    "write_model",
    "write_picks",
]
