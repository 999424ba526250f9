"""Laws for tests, and their densities in mpmath, written from the definitions."""

import mpmath as mp

from exactloss import Law
from tests.support.assertions import fraction


def weibull(shape, mean):
    return {"distribution": "weibull", "shape": shape, "mean": mean}


def hyperexponential(rate):
    """Of that mean rate, with a variance of 41/9 times the squared mean."""
    rates = [f"{9 * rate}/5", f"{rate}/5"]
    return {"distribution": "hyperexponential", "probabilities": ["9/10", "1/10"], "rates": rates}


def erlang(shape, mean):
    return {"distribution": "erlang", "shape": shape, "mean": mean}


def uniform(low, high):
    return {"distribution": "uniform", "low": low, "high": high}


def real(value):
    """A rational, or the lower end of an enclosure, at mpmath's precision."""
    exact = fraction(getattr(value, "lower", value))
    return mp.mpf(exact.numerator) / exact.denominator


def assert_close(enclosure, value, digits):
    """The enclosure is tight, and holds a value that is known to five more digits."""
    slack = abs(value) * mp.mpf(10) ** -(digits + 5)
    assert enclosure.lower - slack <= value <= enclosure.upper + slack, f"{enclosure} {value}"
    assert enclosure.upper - enclosure.lower <= abs(value) * mp.mpf(10) ** -digits


def expectation(table, function):
    """The mean of a function of a variable of that law, by quadrature."""
    law = Law.of(table)
    name, keys = law.distribution, dict(law.parameters)
    if "probabilities" in keys:
        return _mixture(keys, function)
    keys = {key: real(value) for key, value in keys.items()}
    shape, mean = keys.get("shape", 1), keys.get("mean")
    if name == "deterministic":
        return function(mean)
    if name == "uniform":
        return mp.quad(function, [keys["low"], keys["high"]]) / (keys["high"] - keys["low"])
    if name == "lognormal":
        sigma = keys["sigma"]
        mu = keys["mu"] if mean is None else mp.log(mean) - sigma**2 / 2
        return mp.quad(lambda z: mp.npdf(z) * function(mp.exp(mu + sigma * z)), [-15, -4, 0, 4, 15])
    if name == "weibull":
        scale = keys.get("scale") or mean / mp.gamma(1 + 1 / shape)
        return _over_exponential(lambda x: function(scale * x ** (1 / shape)))
    if name == "pareto":
        scale = keys.get("scale") or mean * (shape - 1) / shape
        return _over_exponential(lambda x: function(scale * mp.exp(x / shape)))
    moment = _over_exponential(lambda x: x ** (shape - 1) * function(x * mean / shape))
    return moment / mp.gamma(shape)


def _mixture(keys, function):
    if "values" in keys:
        parts = [function(real(value)) for value in keys["values"]]
    else:
        parts = [
            _over_exponential(lambda x, r=rate: function(x / real(r))) for rate in keys["rates"]
        ]
    return mp.fdot(map(real, keys["probabilities"]), parts)


def _over_exponential(function):
    return mp.quad(lambda x: mp.exp(-x) * function(x), [0, 0.25, 1, 4, 16, 120])
