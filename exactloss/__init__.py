"""Exact and certified answers for loss systems.

The names in `__all__` are the public interface. Every other module is internal.
"""

from exactloss.analysis.erlang import erlang_b
from exactloss.analysis.solution import Solution
from exactloss.analysis.solving import jacobian, solve
from exactloss.arithmetic.enclosure import Enclosure
from exactloss.errors import ExactLossError, InputError, LimitError, MethodError
from exactloss.io.model_file import load_model
from exactloss.models.knapsack import Knapsack
from exactloss.models.network import Network
from exactloss.models.traffic import TrafficClass
from exactloss.orders.checks import (
    increasing_ratio,
    likelihood_ratio_order,
    ratio_function,
    stochastic_order,
)
from exactloss.orders.distribution import Distribution
from exactloss.version import VERSION

__version__ = VERSION
__all__ = [
    "Distribution",
    "Enclosure",
    "ExactLossError",
    "InputError",
    "Knapsack",
    "LimitError",
    "MethodError",
    "Network",
    "Solution",
    "TrafficClass",
    "erlang_b",
    "increasing_ratio",
    "jacobian",
    "likelihood_ratio_order",
    "load_model",
    "ratio_function",
    "solve",
    "stochastic_order",
]
