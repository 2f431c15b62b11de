"""What scripts and notebooks get besides the methods: paths for data, plots, tables, and stored results.

This is the top of the imports, where values meet figures/ and io/. Read core/views.py first. To give a new type its
plot, table or arrays, derive it from the classes there, and add a case to plots.py or tables.py.
"""

from typing import Any

from refrac_fast.core.views import PROVIDERS
from refrac_fast.notebook import tables


def _plot(value: Any, axes: Any) -> Any:
    from refrac_fast.notebook.plots import plot  # only now, since it imports matplotlib

    return plot(value, axes)


PROVIDERS.update(plot=_plot, to_dataframe=tables.to_dataframe, to_xarray=tables.to_xarray)
