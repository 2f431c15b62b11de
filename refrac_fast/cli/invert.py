"""refrac invert."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from refrac_fast.cli.common import options as opt
from refrac_fast.cli.common.console import bounded, ranged, say, say_acceptance, table, warn
from refrac_fast.cli.common.outputs import publish
from refrac_fast.core.errors import InputError, naming
from refrac_fast.ensembles.workers import backend, count_jobs
from refrac_fast.io.files import check_writable
from refrac_fast.io.models.layer_bounds import layer_settings_text, read_layer_settings
from refrac_fast.io.models.layered import model_table_bytes
from refrac_fast.io.reading import FOR_PICKS, Reading
from refrac_fast.io.results.ensembles import ensemble_content, solutions_bytes
from refrac_fast.io.results.result_json import result_bytes
from refrac_fast.layers.inversion import Ensemble, invert_layers
from refrac_fast.pipeline.shot import without_impossible_times


def invert(
    picks_file: Annotated[Path, Argument(metavar="PICKS", help="A table of picks, a tx.in or an .sgt.")],
    output: opt.Folder,
    config: Annotated[Path | None, Option(metavar="FILE", help="Layers, bounds and limits, in TOML.")] = None,
    seeds: opt.Seeds = 1000,
    layers: Annotated[
        int | None, Option(min=0, metavar="N", help="Layers over the half-space. [default: from the picks]")
    ] = None,
    tolerance: Annotated[float | None, opt.time("S", "RMS residual at which a model is accepted.")] = None,
    method: Annotated[
        str | None, Option(metavar="NAME", help="COMPLEX as pooled (the default) or branches, or aco.")
    ] = None,
    shot: Annotated[str | None, Option(metavar="NAME", help="Use this shot's picks only.")] = None,
    wave: opt.Wave = "P",
    jobs: opt.Jobs = None,
    scheduler: opt.Scheduler = None,
    seed: opt.Seed = 0,
    no_plots: opt.NoPlots = False,
    *,
    reading: Reading,
) -> None:
    """The family of layered models that fit the picks, and its ambiguity."""
    check_writable(output)
    settings: dict[str, Any] = {"method": "pooled", "source_depth_km": 0.0} | (
        read_layer_settings(config) if config else {}
    )
    settings = opt.merged(config, settings, layers=layers, tolerance_s=tolerance, method=method and method.lower())
    picks = reading.picks_alone(picks_file)
    if shot is not None:
        if shot not in picks.shot:
            raise InputError(f"{picks_file}: there is no shot '{shot}'; refrac info lists its shots")
        picks = picks[picks.shot == shot]
    picks = without_impossible_times(picks)
    workers = count_jobs(jobs or -1, seeds)
    with backend(scheduler), naming(picks_file, config):
        ensemble = invert_layers(
            picks, seeds=seeds, seed=seed, jobs=-1 if scheduler else workers, wave=wave, **settings
        )

    recorded = {
        "input": picks_file,
        "config": config,
        "seeds": seeds,
        "shot": shot,
        "wave": wave.upper(),
        **settings,
        **reading.recorded(FOR_PICKS),
    }
    files = {
        "solutions.csv": solutions_bytes(ensemble),
        "best_model.csv": model_table_bytes(ensemble.best),
        "result.json": result_bytes("invert", recorded, seed, ensemble_content(ensemble)),
    }
    if config is None:
        files["chosen_layers.toml"] = layer_settings_text(
            ensemble.bounds,
            method=settings["method"],
            tolerance_s=ensemble.tolerance_s,
            source_depth_km=settings["source_depth_km"],
        ).encode()
    if not no_plots:
        from refrac_fast.figures.layered import layered_figures

        files |= layered_figures(ensemble)
    _summarise(ensemble, seeds)
    warn((str(picks_file), warning) for warning in ensemble.warnings)
    publish(output, files, picks_file, config)


def _summarise(ensemble: Ensemble, seeds: int) -> None:
    layers = zip(ensemble.velocity_estimates(), [*ensemble.thickness_estimates(), None], ensemble.bounds, strict=True)
    length, velocity = ensemble._units.length, ensemble._units.velocity
    table(
        [
            *("layer", velocity.label("velocity"), "bounds"),
            *(length.label("thickness"), "bounds", length.label("critical distance limit")),
        ],
        [
            [
                k,
                ranged(speed, velocity),
                bounded(bounds.velocity_km_s, velocity),
                ranged(thickness, length),
                bounded(bounds.thickness_km, length),
                "-" if bounds.max_critical_distance_km is None else length.number(bounds.max_critical_distance_km, 6),
            ]
            for k, (speed, thickness, bounds) in enumerate(layers, 1)
        ],
    )
    say(f"Branches: {', '.join(ensemble.branches)}.")
    say_acceptance(
        len(ensemble), seeds, ensemble.tolerance_s, ensemble.best_rms_s, ensemble._units.time, ensemble._fits
    )
    if ensemble.ambiguity:
        say(ensemble.ambiguity.summary)
