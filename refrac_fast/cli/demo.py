"""refrac demo."""

from pathlib import Path

import numpy as np

from refrac_fast import examples
from refrac_fast.cli.common import options as opt
from refrac_fast.cli.common.console import say
from refrac_fast.cli.common.outputs import tell
from refrac_fast.cli.line import line
from refrac_fast.cli.run import run
from refrac_fast.io.files import check_writable
from refrac_fast.io.reading import Reading
from refrac_fast.io.results.folder import write_results
from refrac_fast.io.results.stored import read_numbers
from refrac_fast.io.waveforms.segy.writer import segy_bytes
from refrac_fast.layers.forward import mean_velocity

# Fewer than the default, so that the demo takes seconds.
LINE_SEEDS = 30


def demo(
    output: opt.Folder = Path("demo-output"),
    jobs: opt.Jobs = None,
    seed: opt.Seed = 0,
    no_plots: opt.NoPlots = False,
) -> None:
    """The main job, on a synthetic line, a single section and the real Porangatu picks."""
    check_writable(output)
    inputs = {
        "synthetic.sgy": segy_bytes([examples.synthetic_section()], "synthetic record section"),
        "porangatu.csv": examples.porangatu_csv(),
    }
    line_crust, line_gathers = examples.synthetic_line()
    for folder, gathers in (("line", line_gathers), ("hammer", examples.synthetic_hammer_spread())):
        files = {f"shot{gather.shot}.sgy": segy_bytes([gather], "synthetic record section") for gather in gathers}
        tell(write_results(output / folder, files))
    survey = output / "survey.toml"
    tell(write_results(output, inputs | ({} if survey.exists() else {survey.name: examples.SURVEY_TOML.encode()})))
    run([output / name for name in inputs], output, jobs=jobs, seed=seed, no_plots=no_plots, reading=Reading())
    crust = examples.CRUST
    depth = crust.thickness_km.sum()
    mean = mean_velocity(crust.thickness_km, crust.velocity_km_s, crust.bottom_velocity_km_s)
    mantle = crust.velocity_km_s[-1]
    say(f"The synthetic crust is {depth:g} km thick at {mean:.2f} km/s, over a mantle of {mantle:g} km/s.")
    say("porangatu.csv holds real first arrivals from central Brazil (Melo 2007).")
    say()
    line(
        [output / "line"],
        output / "line-result",
        seeds=LINE_SEEDS,
        jobs=jobs,
        seed=seed,
        no_plots=no_plots,
        reading=Reading(),
    )
    moho = read_numbers(output / "line-result" / "moho.csv")
    error_km = (moho["moho_z_km"] - line_crust.moho_km(moho["x_km"]))[moho["constrained"] == 1]
    say(f"That line is synthetic. Where rays fix its Moho, the RMS error is {np.sqrt(np.mean(error_km**2)):.2f} km.")
    say(f"Next, the single shots as a survey with a report: refrac survey {survey} -o {output / 'survey'}")
