"""Seismic refraction recordings to velocity models with honest uncertainties.

Units are km, s and km/s. Only the names here and in `refrac_fast.kernels` are public.
"""

from refrac_fast import kernels
from refrac_fast._version import __version__
from refrac_fast.core.errors import InputError
from refrac_fast.core.estimate import Estimate
from refrac_fast.core.gather import Gather
from refrac_fast.core.model import LayerBounds, LayeredModel
from refrac_fast.core.picks import Picks
from refrac_fast.crust.forward import apparent_thickness, critical_distances, crossover_distances, travel_times
from refrac_fast.crust.layered import Ensemble, invert_layers
from refrac_fast.io.models import read_model, write_model
from refrac_fast.io.pick_files import read_picks, write_picks
from refrac_fast.io.sections import read_gathers
from refrac_fast.picking.first_breaks import pick_first_breaks
from refrac_fast.survey.pairs import reversed_pairs
from refrac_fast.crust.results import ReversedPair, ShotResult, SideResult
from refrac_fast.survey.shot import process_shot
from refrac_fast.synthetic import synthetic_gather

__all__ = [
    "Ensemble", "Estimate", "Gather", "InputError", "LayerBounds", "LayeredModel", "Picks", "ReversedPair", "ShotResult", "SideResult",
    "__version__", "apparent_thickness", "critical_distances", "crossover_distances", "invert_layers", "kernels", "pick_first_breaks",
    "process_shot", "read_gathers", "read_model", "read_picks", "reversed_pairs", "synthetic_gather", "travel_times", "write_model", "write_picks",
]
