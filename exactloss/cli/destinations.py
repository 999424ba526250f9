"""The files that a command is asked to write, checked before any work is done."""

from argparse import Namespace
from pathlib import Path

from exactloss.errors import InputError

_SUFFIX_FORMATS = {".json": "json", ".csv": "csv", ".tex": "latex"}
_PICTURES = {".png", ".svg", ".pdf", ".jpg", ".jpeg", ".eps"}
_OTHER_FORMATS = {".xlsx", ".xls", ".ods", ".docx", ".html", ".mat", ".npy", ".tsv", ".parquet"}


def check_destinations(arguments: Namespace) -> None:
    """Refuse to write where there is no folder, or over another file of the same command."""
    given = vars(arguments)
    if (output := arguments.output) is not None and not Path(output).resolve().parent.is_dir():
        raise InputError(f"{output}: cannot write the file: its folder does not exist")
    used = [
        ("the model file", given.get("model")),
        ("the journal", given.get("journal")),
        ("the journal", given.get("read")),
        *(("a file to check", name) for name in given.get("files", ())),
    ]
    taken = {Path(name).resolve(): role for role, name in used if name}
    for flag in ("plot", "output"):
        if name := given.get(flag):
            if role := taken.get(path := Path(name).resolve()):
                raise InputError(f"--{flag} would overwrite {role}; give them different files")
            taken[path] = f"the {flag}"


def implied_format(arguments: Namespace) -> str:
    """The format that the output's suffix promises, which the command must be able to write."""
    suffix, formats = Path(arguments.output or "").suffix.lower(), arguments.command.FORMATS
    implied = _SUFFIX_FORMATS.get(suffix, "table")
    if suffix in _PICTURES and "plot" in arguments:
        raise InputError(f"--output: writes text; for a picture, use --plot {arguments.output}")
    if implied not in formats or suffix in _PICTURES | _OTHER_FORMATS:
        suffixes = ", ".join(name for name, style in _SUFFIX_FORMATS.items() if style in formats)
        raise InputError(f"--output: this command cannot write {suffix}; use {suffixes} or .txt")
    return implied
