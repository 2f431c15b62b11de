"""The two-dimensional model of a line's shots, and its files: for `line`, a survey, and `run` on a short spread."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from refrac_fast.core.picks import Picks, is_receiver_gather
from refrac_fast.ensembles.workers import one_blas_thread
from refrac_fast.io.results.crusts import crust_content, crust_files
from refrac_fast.io.waveforms.gathers import Section
from refrac_fast.line.crust import Crust
from refrac_fast.line.inversion import Choices, Wanted, crust_of_picks
from refrac_fast.pipeline.line import crust_of_line
from refrac_fast.pipeline.line_gathers import picked_line
from refrac_fast.survey.inputs import Shot
from refrac_fast.tomography.hung.surface import Surface

# A model that nobody asked for by name needs gathers at so many places.
FEWEST_PLACES = 3


def are_a_line(shots: Sequence[Shot]) -> bool:
    """Whether the gathers stand at enough places, each within the reach of another."""
    spans = []
    for picks in (shot.blank_picks("no_arrival") for shot in shots):
        ends = np.r_[picks.source_x_km, picks.receiver_x_km]
        spans.append(
            (np.median(picks.receiver_x_km if is_receiver_gather(picks) else picks.source_x_km), ends.min(), ends.max())
        )
    place, start, stop = np.reshape(spans, (-1, 3)).T
    overlaps = (start < stop[:, None]) & (start[:, None] < stop) & (place != place[:, None])
    return len(np.unique(place[overlaps.any(axis=1)])) >= FEWEST_PLACES


def crust_of_shots(shots: Sequence[Shot], surface: Surface | None, choices: Choices, wanted: Wanted) -> Crust:
    """From their sections and their picks, whichever each has."""
    picks, stored = Picks.concatenate([shot.picks for shot in shots if shot.picks]), [shot.stored for shot in shots]
    with one_blas_thread():
        if not any(stored):
            return crust_of_picks(picks, surface, choices, wanted)
        return crust_of_line(
            picked_line(Section(list(filter(None, stored))), picks, wanted.jobs), surface, choices, wanted
        )


def model_outputs(crust: Crust, plots: bool) -> tuple[dict[str, bytes], dict[str, Any]]:
    """The files, and what goes into result.json."""
    files = crust_files(crust)
    if plots:
        from refrac_fast.figures.ground.crust import crust_figures

        files |= crust_figures(crust)
    return files, crust_content(crust)


def beside_shots(files: dict[str, bytes]) -> dict[str, bytes]:
    """For a folder whose picks.csv holds each shot's picks, made alone."""
    return {"line_picks.csv" if name == "picks.csv" else name: content for name, content in files.items()}
