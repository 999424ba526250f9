"""When the steady state depends on the holding times only through their means.

It does when the model has a product form and every call with such a holding time is served from
the moment that it arrives, as in a symmetric queue. Trunk reservation, slots,
renewal arrivals, waiting in a buffer and transients all depend on the whole distribution.
"""

from collections.abc import Iterable, Set

from exactloss.models.features import PRODUCT_FORM, Feature
from exactloss.models.traffic import TrafficClass

_INSENSITIVE = PRODUCT_FORM | {
    Feature.NETWORK,
    Feature.CONVEX_POLICY,
    Feature.ATTEMPTED_LOAD,
    Feature.CONTINUOUS_SIZES,
    Feature.GENERAL_HOLDING,
}


def essential_features(features: Set[Feature], classes: Iterable[TrafficClass]) -> Set[Feature]:
    """The features of a request, less its holding-time distributions if they change nothing."""
    waits = {Feature.GENERAL_HOLDING, Feature.BUFFERS}
    if Feature.GENERAL_HOLDING not in features or not features <= _INSENSITIVE:
        return features
    if any(waits <= each.features for each in classes):
        return features
    return features - {Feature.GENERAL_HOLDING}
