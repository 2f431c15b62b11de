"""What `.plot(ax)` draws for each type."""

from typing import Any

from matplotlib.axes import Axes

from refrac_fast.core.curve import DispersionCurve
from refrac_fast.core.gather import Gather
from refrac_fast.core.model import SPREAD_DEPTHS, LayeredModel
from refrac_fast.core.picks import Picks
from refrac_fast.core.record import Record
from refrac_fast.core.units import units_for
from refrac_fast.figures.ensemble import draw_density
from refrac_fast.figures.ground import crust, tomogram
from refrac_fast.figures.panels import inputs, results
from refrac_fast.layers.inversion import Ensemble
from refrac_fast.line.crust import Crust
from refrac_fast.love.inversion import LoveEnsemble
from refrac_fast.moho.results import ReversedPair, ShotResult, SideResult
from refrac_fast.notebook.stored import Result
from refrac_fast.tomography.tomogram import Tomogram


def plot(value: Any, axes: Axes | None) -> Axes:
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.figure(figsize=(8, 5), layout="constrained").subplots()
    match value:
        case Gather():
            inputs.draw_gather(axes, value)
        case Picks():
            inputs.draw_picks(axes, value)
        case LayeredModel():
            inputs.draw_model(axes, value)
        case DispersionCurve():
            inputs.draw_curve(axes, value)
        case Record():
            inputs.draw_record(axes, value)
        case ShotResult():
            results.draw_shot(axes, value)
        case SideResult():
            results.draw_side(axes, value)
        case ReversedPair():
            results.draw_moho(axes, {}, [value])
        case Ensemble():
            draw_density(axes, value.velocity_km_s, value.thickness_km, value.ambiguity, value._data.wave, value._units)
        case LoveEnsemble():
            draw_density(axes, value.vs_km_s, value.thickness_km, value.ambiguity, "S", value._units)
        case Tomogram():
            tomogram.frame_of(value).show_velocity(axes, value.velocity_km_s)
        case Crust():
            crust.draw_section(axes, value)
        case Result():
            _draw_stored(axes, value)
        case _:
            raise NotImplementedError(f"{type(value).__name__} has no plot")
    return axes


def _draw_stored(axes: Axes, result: Result) -> None:
    """The image if there is one, else the ensemble of layers, else the Moho under the shots."""
    if result._grid:
        image = (result._grid[name][1] for name in ("x_km", "z_km", "velocity_km_s", "coverage_km"))
        units = results.draw_image(axes, *image)
        if moho := result.tables.get("moho"):
            results.draw_interface(axes, moho["x_km"], moho["moho_z_km"], [moho["low_km"], moho["high_km"]], units)
    elif "solutions" in result.tables:
        velocity_km_s, thickness_km = result._solutions()
        wave = "S" if result["command"] == "love" else result["options"].get("wave", "P")
        units = units_for(SPREAD_DEPTHS * thickness_km.sum(axis=1).mean())
        draw_density(axes, velocity_km_s, thickness_km, None, wave, units)
    else:
        lines = {name: line.shots for name, line in result.lines.items()} or {"single shots": result.shots}
        results.draw_moho(axes, lines, result.reversed_pairs)
