"""refrac love."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from refrac_fast.cli.common import options as opt
from refrac_fast.cli.common.console import bounded, ranged, say, say_acceptance, table, warn
from refrac_fast.cli.common.outputs import publish
from refrac_fast.core.errors import naming
from refrac_fast.ensembles.workers import count_jobs
from refrac_fast.io.curves import read_curve
from refrac_fast.io.files import check_writable
from refrac_fast.io.models.layer_bounds import layer_settings_text, read_love_settings
from refrac_fast.io.models.layered import model_table_bytes
from refrac_fast.io.results.ensembles import love_content, love_solutions_bytes
from refrac_fast.io.results.result_json import result_bytes
from refrac_fast.love.inversion import LoveEnsemble, invert_love


def love(
    curve_file: Annotated[Path, Argument(metavar="CURVE", help="A table of period_s,velocity_km_s, or SURF96.")],
    output: opt.Folder,
    layers: Annotated[int | None, Option(metavar="N", help="Layers over the half-space. [default: 1]")] = None,
    config: Annotated[Path | None, Option(metavar="FILE", help="Bounds and densities, in TOML.")] = None,
    seeds: opt.Seeds = 200,
    tolerance: Annotated[float | None, opt.velocity("KM_S", "RMS residual at which a model is accepted.")] = None,
    jobs: opt.Jobs = None,
    seed: opt.Seed = 0,
    no_plots: opt.NoPlots = False,
) -> None:
    """The family of shear-velocity models that fit a Love-wave curve."""
    check_writable(output)
    settings: dict[str, Any] = opt.merged(
        config, read_love_settings(config) if config else {}, layers=layers, tolerance_km_s=tolerance
    )
    curve = read_curve(curve_file)
    with naming(curve_file, config):
        ensemble = invert_love(curve, seeds=seeds, seed=seed, jobs=count_jobs(jobs or -1, seeds), **settings)

    recorded = {"input": curve_file, "config": config, "seeds": seeds, **settings}
    files = {
        "solutions.csv": love_solutions_bytes(ensemble),
        "best_model.csv": model_table_bytes(ensemble.best),
        "result.json": result_bytes("love", recorded, seed, love_content(ensemble)),
    }
    if config is None:
        files["chosen_layers.toml"] = layer_settings_text(
            ensemble.bounds, tolerance_km_s=ensemble.tolerance_km_s
        ).encode()
    if not no_plots:
        from refrac_fast.figures.love import love_figures

        files |= love_figures(ensemble)
    _summarise(ensemble, seeds)
    warn((str(curve_file), warning) for warning in ensemble.warnings)
    publish(output, files, curve_file, config)


def _summarise(ensemble: LoveEnsemble, seeds: int) -> None:
    layers = zip(ensemble.vs_estimates(), [*ensemble.thickness_estimates(), None], ensemble.bounds, strict=True)
    length, velocity = ensemble._units.length, ensemble._units.velocity
    table(
        ["layer", velocity.label("Vs"), "bounds", length.label("thickness"), "bounds", "density (g/cm³)"],
        [
            [
                k,
                ranged(vs, velocity),
                bounded(bounds.vs_km_s, velocity),
                ranged(thickness, length),
                bounded(bounds.thickness_km, length),
                bounds.density_g_cm3,
            ]
            for k, (vs, thickness, bounds) in enumerate(layers, 1)
        ],
    )
    say_acceptance(len(ensemble), seeds, ensemble.tolerance_km_s, ensemble.best_rms_km_s, velocity)
    if ensemble.ambiguity:
        say(ensemble.ambiguity.summary)
