"""The methods that show a value in a notebook: plot, to_dataframe and to_xarray.

A value knows nothing of figures or tables. It names what it offers by its base classes, and the package notebook/,
at the top of the imports, does the work: it fills `PROVIDERS` as refrac_fast is imported.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame
    from xarray import Dataset

PROVIDERS: dict[str, Callable[..., Any]] = {}


class Plottable:
    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the value, in km, s and km/s, or for a short spread in m, ms and m/s.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure of pyplot.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> rf.LayeredModel([15, 20], [6.0, 6.7, 8.1]).plot().get_ylabel()
        'Depth (km)'
        """
        return PROVIDERS["plot"](self, ax)


class Tabular:
    def to_dataframe(self) -> DataFrame:
        """A copy as a table, each column with its unit in its name. Needs pandas.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> rf.Picks([10, 20], [1.7, 3.3]).to_dataframe().time_s.tolist()
        [1.7, 3.3]
        """
        return PROVIDERS["to_dataframe"](self)


class Gridded:
    def to_xarray(self) -> Dataset:
        """A copy as labelled arrays, each with its unit in its name and its attributes. Needs xarray.

        Returns
        -------
        xarray.Dataset

        Examples
        --------
        >>> rf.Gather(np.ones((2, 100)), 0.01, [10, 20]).to_xarray().amplitude.dims
        ('trace', 'sample')
        """
        return PROVIDERS["to_xarray"](self)


def summary(value: object, *facts: str) -> str:
    """A short repr: the value's type, the facts that are not empty, and how many warnings it has."""
    count = len(getattr(value, "warnings", ()))
    warnings = f"{count} warning{'s' * (count > 1)}" if count else ""
    return f"<{type(value).__name__}: {', '.join(filter(None, [*facts, warnings]))}>"
