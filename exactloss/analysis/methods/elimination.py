"""The methods for networks."""

from exactloss.analysis.product_form import EngineMethod
from exactloss.engines.elimination.engine import Elimination
from exactloss.models.features import PRODUCT_FORM, Feature

METHODS = (EngineMethod("elimination", Elimination, PRODUCT_FORM | {Feature.NETWORK}),)
