"""Small networks are cheapest pair by pair, so elimination is also made to merge in other ways."""

from contextlib import contextmanager

import pytest

from exactloss.engines.elimination import ordering, schedule, shapes

KERNELS = ("planned", "polynomials", "lines")


@contextmanager
def merging(kernels):
    with pytest.MonkeyPatch.context() as patch:
        if kernels == "polynomials":
            patch.setattr(shapes.Work, "seconds", lambda work, *_, **__: 1e-6 * (not work.length))
        if kernels == "long lines":  # The orders of merging are those of links of hundreds.
            patch.setattr(
                shapes.Work, "seconds", lambda work, *_, **__: work.products * (1 + work.length)
            )
        if kernels != "planned":
            patch.setattr(schedule, "_LINE", 0)
        ordering.plan_for.cache_clear()
        yield
    ordering.plan_for.cache_clear()
