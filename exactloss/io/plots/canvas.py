"""Axes to draw on, in a window or a file, and the look that all plots share."""

import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from textwrap import wrap
from typing import TYPE_CHECKING, Any

from exactloss.errors import InputError, quoted
from exactloss.files import PathLike, write_atomically
from exactloss.version import VERSION

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, RED, GREEN = "#0072B2", "#D55E00", "#009E73"
PINK, ORANGE, SKY = "#CC79A7", "#E69F00", "#56B4E9"
GREY = "#777777"
COLOURS = (BLUE, RED, GREEN, PINK, ORANGE, SKY)

SIZE = (6.4, 4.0)
"""In inches."""

_DOTS_PER_INCH = 150
_LONGEST_LABEL = 40
_TITLE_WIDTH = 76
_METADATA_KEYS = {
    ".png": ("Description", "Software", None),
    ".svg": ("Description", "Creator", "Date"),
    ".pdf": ("Subject", "Creator", "CreationDate"),
}
"""Where each format keeps a description, the program's name, and a date."""


def axes_for(given: "Axes | None", size: tuple[float, float] = SIZE) -> "Axes":
    """The caller's axes, or those of a new pyplot figure."""
    _require_matplotlib()
    from matplotlib.axes import Axes

    if given is None:
        from matplotlib import pyplot

        return pyplot.figure(figsize=size, layout="constrained").add_subplot()
    if not isinstance(given, Axes):
        raise InputError(f"ax: must be one Matplotlib Axes, but is {quoted(given)}")
    return given


def check_plot_file(path: PathLike) -> None:
    """Refuse, before any work is done, a picture that could not be written."""
    if Path(path).suffix.lower() not in _METADATA_KEYS:
        raise InputError(f"{path}: the name of a plot must end in .png, .svg or .pdf")
    if not Path(path).resolve().parent.is_dir():
        raise InputError(f"{path}: cannot write the file: its folder does not exist")
    _require_matplotlib()


@contextmanager
def plot_file(path: PathLike, description: str, size: tuple[float, float]) -> Iterator["Figure"]:
    """A figure that is saved at the end of the block, with no window and no date."""
    check_plot_file(path)
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, layout="constrained")
    yield figure
    suffix, picture = Path(path).suffix.lower(), io.BytesIO()
    about, program, date = _METADATA_KEYS[suffix]
    metadata: dict[str, Any] = {about: description, program: f"exactloss {VERSION}"}
    metadata |= {date: None} if date else {}
    with rc_context({"svg.hashsalt": "exactloss"}):
        figure.savefig(picture, format=suffix[1:], dpi=_DOTS_PER_INCH, metadata=metadata)
    write_atomically(path, picture.getvalue())


def label(axes: "Axes", title: str, x_label: str, y_label: str, grid: bool = True) -> None:
    """Name the plot and its axes. The words are never read as mathematics."""
    lines = (line for part in title.splitlines() for line in wrap(part, _TITLE_WIDTH))
    axes.set_title("\n".join(lines), loc="left", fontsize=9.5, parse_math=False)
    axes.set_xlabel(x_label, parse_math=False)
    axes.set_ylabel(y_label, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    if grid:
        axes.grid(color="#E5E5E5", linewidth=0.6)
        axes.set_axisbelow(True)


def add_legend(axes: "Axes", entries: Mapping[str, Any], title: str | None = None) -> None:
    """A legend beside the plot, where it hides nothing."""
    # Matplotlib drops a name that starts with an underscore, so the names are set afterwards.
    legend = axes.legend(
        list(entries.values()),
        ["name"] * len(entries),
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        fontsize="small",
        title=title,
        title_fontsize="small",
        alignment="left",
    )
    for text, name in zip(legend.get_texts(), entries, strict=True):
        text.set(text=shortened(name), parse_math=False)


def add_key(axes: "Axes", colours: Mapping[str, str]) -> None:
    """The legend of a map: a patch for each colour."""
    from matplotlib.patches import Patch

    add_legend(axes, {name: Patch(facecolor=colour) for name, colour in colours.items()})


def shortened(name: str) -> str:
    """A name that leaves room for the plot."""
    return name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 3]}..."


def whole_ticks(axis: Any) -> None:
    """Ticks at whole numbers only."""
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def _require_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        raise InputError("plots need Matplotlib (the plot extra); run pip install matplotlib")
