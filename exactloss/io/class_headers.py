"""The headers of a CSV of classes, as people spell them."""

import re
from collections.abc import Sequence
from dataclasses import fields
from typing import NamedTuple

from exactloss.errors import InputError, quoted, unknown
from exactloss.models.traffic import TrafficClass


class Column(NamedTuple):
    """The model key that a column sets."""

    key: str
    is_percent: bool = False


IGNORED = Column("notes")

_NOT_SCALAR = ("route", "interarrival", "arrival_rates", "service_rates")
_KEYS = [field.name for field in fields(TrafficClass) if field.name not in _NOT_SCALAR]
_OTHER_NAMES = {
    "name": ("class", "classname", "names"),
    "size": ("sizes", "bandwidth"),
    "load": ("loads", "offeredload", "erlangs"),
    "target": ("targets", "blockingtarget", "targetblocking"),
    IGNORED.key: ("notes", "note", "comments", "comment", "remarks", "description"),
}
_SPELLINGS = {key.replace("_", ""): key for key in _KEYS} | {
    name: key for key, names in _OTHER_NAMES.items() for name in names
}
_UNIT = re.compile(r"([^(\[%]*)(?:[(\[]([^)\]]*)[)\]]|(%))\s*")
_LOAD_UNITS = {"e", "erl", "erlang", "erlangs"}
_PERCENT = {"%", "percent", "in %"}
_SHARED_UNITS = (
    {"size", "guaranteed_units", "reserve"},
    {"holding_time", "service_rate", "arrival_rate", "alpha", "beta"},
)
"""Keys that are measured in one unit of the user's choice: of capacity, and of time."""


def key_of(header: str) -> str | None:
    """The key that a header means, whatever its case, spacing and unit.

    >>> key_of("Holding Time (s)"), key_of("maxCalls"), key_of("colour")
    ('holding_time', 'max_calls', None)
    """
    return _SPELLINGS.get(re.sub(r"[\W_]", "", _split(header)[0]))


def read_header(cells: Sequence[str]) -> list[Column | None]:
    """The columns, with None where the header is empty."""
    columns: list[Column | None] = []
    units: dict[str, str] = {}
    for cell in cells:
        key, (words, unit) = key_of(cell), _split(cell)
        if key is None and words.strip() == "capacity":
            raise InputError("capacity: is not a key of a class; give it with --capacity")
        if key is None and cell:
            raise unknown("column", cell, [*_KEYS, IGNORED.key])
        if key in units and key != IGNORED.key:
            raise InputError(f"two columns give {key}; keep one")
        if key is not None:
            units[key] = unit
            _check_unit(key, unit)
        columns.append(None if key is None else Column(key, key == "target" and unit in _PERCENT))
    for group in _SHARED_UNITS:
        stated = {key: _base(units[key]) for key in units if key in group and units[key]}
        if len(set(stated.values())) > 1:
            raise InputError(
                f"{' and '.join(stated)} are in different units, and nothing is converted; use one"
            )
    return columns


def _split(header: str) -> tuple[str, str]:
    """The words, and the unit in brackets after them."""
    match = _UNIT.fullmatch(text := header.lower())
    return (match[1], (match[2] or match[3] or "").strip()) if match else (text, "")


def _base(unit: str) -> str:
    """The unit of time in a rate's unit, such as the s of calls/s."""
    return re.split(r"/|\bper ", unit)[-1].strip() if re.match(r"1?/|calls|per ", unit) else unit


def _check_unit(key: str, unit: str) -> None:
    if "load" in key and unit and unit not in _LOAD_UNITS:
        raise InputError(f"{key}: must be in erlangs, not in {quoted(unit)}")
    if key == "target" and unit and unit not in {*_PERCENT, "fraction", "probability"}:
        raise InputError(f"target: must be a fraction or in %, not in {quoted(unit)}")
    if key in ("sources", "servers", "max_calls", "copies") and unit not in ("", "calls", "count"):
        raise InputError(f"{key}: must be a plain count, not in {quoted(unit)}")
