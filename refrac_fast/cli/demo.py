"""refrac demo."""

from pathlib import Path

from refrac_fast import examples
from refrac_fast.cli.common import options as opt
from refrac_fast.cli.common.console import say
from refrac_fast.cli.common.outputs import tell
from refrac_fast.cli.run import run
from refrac_fast.io.files import check_writable
from refrac_fast.io.reading import Reading
from refrac_fast.io.results.folder import write_results
from refrac_fast.io.waveforms.segy.writer import segy_bytes
from refrac_fast.layers.forward import mean_velocity


def demo(
    output: opt.Folder = Path("demo-output"),
    jobs: opt.Jobs = None,
    seed: opt.Seed = 0,
    no_plots: opt.NoPlots = False,
) -> None:
    """The main job, on a synthetic section and the real Porangatu picks."""
    check_writable(output)
    inputs = {
        "synthetic.sgy": segy_bytes([examples.synthetic_section()], "synthetic record section"),
        "porangatu.csv": examples.porangatu_csv(),
    }
    survey = output / "survey.toml"
    tell(write_results(output, inputs | ({} if survey.exists() else {survey.name: examples.SURVEY_TOML.encode()})))
    run([output / name for name in inputs], output, jobs=jobs, seed=seed, no_plots=no_plots, reading=Reading())
    crust = examples.CRUST
    depth = crust.thickness_km.sum()
    mean = mean_velocity(crust.thickness_km, crust.velocity_km_s, crust.bottom_velocity_km_s)
    mantle = crust.velocity_km_s[-1]
    say(f"The synthetic crust is {depth:g} km thick at {mean:.2f} km/s, over a mantle of {mantle:g} km/s.")
    say("porangatu.csv holds real first arrivals from central Brazil (Melo 2007).")
    say(f"Next, the same as a survey with a report: refrac survey {survey} -o {output / 'survey'}")
