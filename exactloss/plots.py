"""Plots, with Matplotlib: the `plot` extra.

Each function draws on the Axes that is given as `ax`, or on a new pyplot figure, and returns the
Axes. Values are rounded only to place them; every sign and violation is decided exactly.
"""

from exactloss.io.plots.atlas import atlas
from exactloss.io.plots.curves import curves
from exactloss.io.plots.distributions import occupancy, ratio_function
from exactloss.io.plots.signs import jacobian_signs

__all__ = ["atlas", "curves", "jacobian_signs", "occupancy", "ratio_function"]
