"""Model files: TOML, or JSON of the same shape."""

import json
import tomllib
from typing import Any

from exactloss.arithmetic.reading import Number
from exactloss.errors import InputError, located, quoted
from exactloss.files import PathLike, read_text
from exactloss.models.description import model_from_dict
from exactloss.models.system import LossSystem


def load_model(path: PathLike, capacity: Number | None = None) -> LossSystem:
    """Read a model file. A decimal in it is taken exactly, with all its digits.

    `capacity` stands in for the file's own.
    """
    with located(str(path)):
        text = read_text(path)
        is_json = str(path).lower().endswith(".json") or text.lstrip().startswith("{")
        description = _parsed(text, is_json)
        if capacity is not None and isinstance(description, dict):
            description["capacity"] = capacity
        return model_from_dict(description)


def _parsed(text: str, is_json: bool) -> Any:
    try:
        if is_json:
            return json.loads(text, parse_float=str, parse_constant=str, object_pairs_hook=_table)
        return tomllib.loads(text, parse_float=lambda literal: literal.replace("_", ""))
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: not valid JSON: {error.msg}") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f'not valid TOML: {error}. A fraction needs quotes: "1/3"') from None
    except RecursionError:
        raise InputError("the tables are nested too deeply") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("an integer has over 4,300 digits; put it in quotes") from None


def _table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise InputError(f"key {quoted(key)} is given twice in one table")
        table[key] = value
    return table
