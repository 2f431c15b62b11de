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
from refrac_fast.io.curves import read_curve, write_curve
from refrac_fast.io.models.layered import read_model, write_model
from refrac_fast.io.picks.formats import read_picks, write_picks
from refrac_fast.io.waveforms.earthquake_records import read_records
from refrac_fast.io.waveforms.gathers import read_gathers
from refrac_fast.layers.forward import (
    apparent_thickness,
    critical_distances,
    crossover_distances,
    travel_times,
)
from refrac_fast.layers.inversion import Ensemble, invert_layers
from refrac_fast.line.crust import Crust
from refrac_fast.line.inversion import invert_line
from refrac_fast.love.inversion import LoveEnsemble, invert_love
from refrac_fast.love.two_station import measure_dispersion
from refrac_fast.moho.results import ReversedPair, ShotResult, SideResult
from refrac_fast.picking.first_breaks.picker import pick_first_breaks
from refrac_fast.pipeline.pairs import reversed_pairs
from refrac_fast.pipeline.shot import process_shot
from refrac_fast.synthetic.sections import synthetic_gather
from refrac_fast.tomography.tomogram import Tomogram, invert_tomography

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
    "process_shot",
    "read_curve",
    "read_gathers",
    "read_model",
    "read_picks",
    "read_records",
    "reversed_pairs",
    "synthetic_gather",
    "travel_times",
    "write_curve",
    "write_model",
    "write_picks",
]
