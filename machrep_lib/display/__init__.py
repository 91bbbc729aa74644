"""The tables, formulas, figures and sliders of the chapters."""

from .._table import Table
from ._figures import chain_diagram, cost_map, state_diagram, use_style
from ._formulas import Equations
from ._slider import Slider

__all__ = [
    "Equations",
    "Slider",
    "Table",
    "chain_diagram",
    "cost_map",
    "state_diagram",
    "use_style",
]
