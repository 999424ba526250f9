"""Hypothesis strategies for small links with every kind of class, as model-file keys."""

from fractions import Fraction

from hypothesis import strategies as st

positive = st.builds(Fraction, st.integers(1, 30), st.integers(1, 7))
extreme = st.builds(lambda x, power: x * Fraction(10) ** power, positive, st.integers(-25, 12))
loads = st.one_of(positive, positive, positive, extreme, st.just(Fraction(0)))


def _keys(**strategies):
    return st.fixed_dictionaries(strategies)


def _smooth(sources, step):
    return {"alpha": sources * step, "beta": -step}


def _by_peakedness(sources, busy):
    return {"load": sources * busy, "peakedness": 1 - busy}


def poisson(load=loads):
    return _keys(load=load) | _keys(arrival_rate=load)


def bpp(load=loads):
    return st.one_of(
        _keys(sources=st.integers(1, 9), load_per_idle_source=load),
        _keys(alpha=load, beta=positive),
        _keys(load=load, peakedness=positive.map(lambda x: 1 + x)),
        st.builds(_smooth, st.integers(1, 6), positive),
        st.builds(_by_peakedness, st.integers(1, 6), positive.map(lambda x: x / (1 + x))),
    )


def any_arrivals(load=loads):
    return poisson(load) | bpp(load) | _keys(arrival_rates=st.lists(load, min_size=1, max_size=5))


unbuffered = st.just({}) | _keys(service_rate=positive) | _keys(holding_time=positive)
any_service = (
    unbuffered
    | _keys(servers=st.integers(1, 3), service_rate=positive)
    | _keys(service_rates=st.lists(positive, min_size=1, max_size=3))
)


@st.composite
def links(draw, arrivals=None, service=any_service, bounds=True, max_capacity=9, max_size=4):
    """(capacity, classes), with at most four entries once copies are written out."""
    unit = draw(st.sampled_from([1, 1, 1, 2, Fraction(3, 4)]))
    capacity = room = draw(st.integers(0, max_capacity))
    classes = []
    for copies in draw(st.sampled_from([[1], [3], [1, 1], [2, 1], [1, 2], [1, 1, 1], [1, 2, 1]])):
        keys = draw(any_arrivals() if arrivals is None else arrivals) | draw(service)
        keys |= {"size": draw(st.integers(1, max_size)) * unit, "copies": copies}
        if bounds and draw(st.booleans()):
            keys["max_calls"] = draw(st.integers(0, max_capacity // 2))
        if bounds and draw(st.booleans()):
            guarantee = draw(st.integers(0, room // copies))
            keys["guaranteed_units"] = guarantee * unit
            room -= guarantee * copies
        classes.append(keys)
    return (capacity + draw(st.sampled_from([0, 0, Fraction(1, 2)]))) * unit, classes
