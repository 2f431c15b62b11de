"""report.html: one page, with nothing to fetch, for reviewing a survey."""

import base64
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from jinja2 import Environment, PackageLoader

from refrac_fast._version import __version__
from refrac_fast.figures.thumbnail import HEIGHT, WIDTH
from refrac_fast.moho.results import STATUSES

Row = Mapping[str, Any]
_PLOTTED = (
    "moho_x_km",
    "moho_z_km",
    "moho_z_low_km",
    "moho_z_high_km",
    "minimum_moho_depth_km",
    "source_x_km",
)


@dataclass(frozen=True)
class ReportLine:
    """`model` is the stored record of its two-dimensional model, and `section_png` the figure of that."""

    name: str
    pairs: Sequence[Row]
    model: Row
    section_png: bytes | None


def report_chunks(
    rows: Sequence[Row], figures: Iterable[Row | None], lines: Sequence[ReportLine], crossings: Sequence[Row]
) -> Iterator[bytes]:
    """`rows` are those of summary.csv with each side's layers, and `figures` their thumbnails."""
    points: dict[str, list[Row]] = {line.name: [] for line in lines}
    for index, row in enumerate(rows):
        points[row["line"]].append(
            {"index": index, "doubtful": bool(row["warnings"])} | {key: row[key] for key in _PLOTTED}
        )
    template = Environment(loader=PackageLoader("refrac_fast.figures", ""), autoescape=True).get_template("survey.html")
    counts = Counter(row["status"] for row in rows)
    page = template.generate(
        version=__version__,
        counts=counts,
        crustal=bool(counts["ok"] or counts["minimum_only"] or not counts["layers"]),
        lines=[
            {
                "name": line.name,
                "pairs": line.pairs,
                "points": points[line.name],
                "boundary": line.model.get("boundary"),
            }
            for line in lines
        ],
        sections=[_section(line) for line in lines if line.model["crust"]],
        crossings=crossings,
        rows=sorted(enumerate(rows), key=lambda entry: _confidence(entry[1])),
        figures=figures,
        size=[2 * WIDTH, 2 * HEIGHT],
    )
    return (piece.encode(errors="replace") for piece in page)


def _section(line: ReportLine) -> Row:
    png = line.section_png and base64.b64encode(line.section_png).decode()
    return {"name": line.name, "png": png, **line.model["crust"]}


def _confidence(row: Row) -> tuple[int, int, float]:
    """Least for the rows that most need a look."""
    warnings = len(row["warnings"].split(" | ")) if row["warnings"] else 0
    return -STATUSES.index(row["status"]), -warnings, -(row["moho_depth_sigma_km"] or 0)
