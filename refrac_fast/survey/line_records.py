"""A survey line's two-dimensional model, kept beside its shots' records and made again only when they change."""

from typing import Any

import numpy as np

from refrac_fast.core.errors import InputError
from refrac_fast.io.results.folder import withdraw, write_results
from refrac_fast.io.results.result_json import FORMAT_VERSION, plain
from refrac_fast.line.crust import Crust
from refrac_fast.line.inversion import Choices, Wanted
from refrac_fast.survey.inputs import Shot
from refrac_fast.survey.line_model import are_a_line, beside_shots, crust_of_shots, model_outputs
from refrac_fast.survey.plan import SurveyLine
from refrac_fast.survey.records import Saved, digest
from refrac_fast.survey.store import LineStore

RECORD = "line model"


def update_line_model(
    line: SurveyLine, store: LineStore, shots: dict[str, Shot], seed: int, jobs: int, plots: bool
) -> list[str]:
    """Gives what the user must be told. The shots' records must be up to date."""
    keys = {name: key for name in shots if (key := store.read(name)["key"])}
    key, old = digest(keys, line.model_options, plots), store.read(RECORD)
    if old.get("key") == key and all((store.folder / name).is_file() for name in old["files"]):
        return []
    usable, record = [shots[name] for name in keys], Saved(format_version=FORMAT_VERSION, key=key, crust=None)
    files: dict[str, bytes] = {}
    if line.model_options is not None and are_a_line(usable):
        try:
            crust = crust_of_shots(usable, line.surface, Choices(), Wanted(**line.model_options, seed=seed, jobs=jobs))
        except InputError as error:
            record["failure"] = str(error)
        else:
            files, content = model_outputs(crust, plots)
            files = beside_shots(files)
            record |= {"crust": plain(content), "boundary": plain(_boundary(crust))}
    notes = write_results(store.folder, files) if files else []
    notes += [note for name in old.get("files", []) if name not in files for note in withdraw(store.folder, name)]
    store.write(RECORD, record | {"files": list(files)})
    return notes


def _boundary(crust: Crust) -> dict[str, Any] | None:
    """The Moho, or a short spread's refractor, for the report."""
    found = (crust.moho_z_km, crust.moho_low_km, crust.moho_high_km, crust.constrained)
    name = "Moho"
    if crust.moho_z_km is None:
        if not (refractor := crust.refractor):
            return None
        name = f"{crust._units.velocity.text(refractor.velocity_km_s)} contour"
        found = (refractor.z_km, refractor.low_km, refractor.high_km, refractor.constrained)
    columns = dict(zip(("z_km", "low_km", "high_km", "constrained"), found, strict=True))
    return {"name": name, "x_km": crust.x_km, **columns, "reach_km": np.abs(crust.picks.offset_km).max()}
