"""Every statement of every module in `topics`."""

import re
from collections.abc import Mapping
from functools import cache
from importlib import import_module
from pkgutil import iter_modules
from types import MappingProxyType

from exactloss.errors import unknown
from exactloss.theorems import topics
from exactloss.theorems.statement import CORRECTED, Statement


@cache
def catalogue() -> Mapping[str, Statement]:
    """The statements by id, in natural order, so that a correction follows its original."""
    found: dict[str, Statement] = {}
    for module in iter_modules(topics.__path__):
        for each in import_module(f"{topics.__name__}.{module.name}").STATEMENTS:
            if found.setdefault(each.id, each) is not each:
                raise ValueError(f"two statements have the id {each.id}")
    return MappingProxyType({id: found[id] for id in sorted(found, key=_natural)})


def statement(id: str) -> Statement:
    """The statement with that id."""
    if not isinstance(id, str) or id not in catalogue():
        raise unknown("statement", id, catalogue())
    return catalogue()[id]


def _natural(id: str) -> tuple[list[str], bool]:
    parts = re.split(r"([0-9]+)", id.removesuffix(CORRECTED))
    return [part.zfill(4) if part.isdigit() else part for part in parts], id.endswith(CORRECTED)
