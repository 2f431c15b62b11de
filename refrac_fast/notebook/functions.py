"""The public functions that want data, each made to take a path for it too."""

from refrac_fast.io import curves
from refrac_fast.io.models import layered
from refrac_fast.io.picks import formats
from refrac_fast.layers import forward
from refrac_fast.layers import inversion as layers_inversion
from refrac_fast.line import inversion as line_inversion
from refrac_fast.love import inversion as love_inversion
from refrac_fast.love import two_station
from refrac_fast.notebook.paths import taking_paths
from refrac_fast.picking.first_breaks import picker
from refrac_fast.pipeline import line, line_picks, shot
from refrac_fast.synthetic import sections
from refrac_fast.tomography import tomogram

apparent_thickness = taking_paths(forward.apparent_thickness)
critical_distances = taking_paths(forward.critical_distances)
crossover_distances = taking_paths(forward.crossover_distances)
invert_layers = taking_paths(layers_inversion.invert_layers)
invert_line = taking_paths(line_inversion.invert_line)
invert_love = taking_paths(love_inversion.invert_love)
invert_tomography = taking_paths(tomogram.invert_tomography)
measure_dispersion = taking_paths(two_station.measure_dispersion)
pick_first_breaks = taking_paths(picker.pick_first_breaks)
pick_line = taking_paths(line_picks.pick_line)
process_shot = taking_paths(shot.process_shot)
synthetic_gather = taking_paths(sections.synthetic_gather)
travel_times = taking_paths(forward.travel_times)
write_curve = taking_paths(curves.write_curve)
write_model = taking_paths(layered.write_model)
write_picks = taking_paths(formats.write_picks)
process_line = taking_paths(line.process_line)
