"""report.html: one page, with nothing to fetch, for reviewing a survey."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from jinja2 import Environment, PackageLoader

from refrac_fast._version import __version__
from refrac_fast.figures.thumbnail import HEIGHT, WIDTH
from refrac_fast.moho.results import STATUSES

Row = Mapping[str, Any]
_PLOTTED = (
    "moho_x_km",
    "moho_depth_km",
    "moho_depth_low_km",
    "moho_depth_high_km",
    "minimum_moho_depth_km",
    "source_x_km",
)


def report_chunks(
    rows: Sequence[Row], figures: Iterable[Row | None], pairs: Mapping[str, Sequence[Row]]
) -> Iterator[bytes]:
    """`rows` are those of summary.csv, and `figures` their thumbnails; `pairs` has an entry for each line."""
    points: dict[str, list[Row]] = {name: [] for name in pairs}
    for index, row in enumerate(rows):
        points[row["line"]].append(
            {"index": index, "doubtful": bool(row["warnings"])} | {key: row[key] for key in _PLOTTED}
        )
    template = Environment(loader=PackageLoader("refrac_fast.figures", ""), autoescape=True).get_template("survey.html")
    page = template.generate(
        version=__version__,
        counts=Counter(row["status"] for row in rows),
        lines=[{"name": name, "pairs": found, "points": points[name]} for name, found in pairs.items()],
        rows=sorted(enumerate(rows), key=lambda entry: _confidence(entry[1])),
        figures=figures,
        size=[2 * WIDTH, 2 * HEIGHT],
    )
    return (piece.encode(errors="replace") for piece in page)


def _confidence(row: Row) -> tuple[int, int, float]:
    """Least for the rows that most need a look."""
    warnings = len(row["warnings"].split(" | ")) if row["warnings"] else 0
    return -STATUSES.index(row["status"]), -warnings, -(row["moho_depth_sigma_km"] or 0)
