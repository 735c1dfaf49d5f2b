"""What the charts of a report share."""

import base64
import io
import math
import textwrap
from typing import Any

from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from optimiser.core.messages.text import harmless, rounded
from optimiser.output.plotting import COLOURS, styled

WIDTH = 8.6
BLUE, RED, GREEN, GREY = COLOURS[0], COLOURS[1], COLOURS[2], "#8c98a4"
OPTIMUM: dict[str, Any] = {
    "marker": "o",
    "color": RED,
    "markeredgecolor": "white",
    "markersize": 9,
    "linestyle": "",
    "zorder": 5,
}


def embedded(figure: Figure) -> str:
    """The figure as an image's address. Within an image, even a drawing's own markup can do nothing."""
    drawing = io.BytesIO()
    # The browser sets the text, and has the letters that the plotting library's font lacks.
    with styled({"svg.fonttype": "none"}):
        figure.savefig(drawing, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(drawing.getvalue()).decode()


def label(text: str, width: int = 38) -> str:
    """A user's text on at most two lines, in characters that XML allows."""
    printable = "".join(letter if letter.isprintable() else " " for letter in harmless(text))
    return "\n".join(textwrap.wrap(printable, width, max_lines=2, placeholder="..."))


def plain_ticks(axis: Axis, *, whole: bool = False) -> None:
    """Numbers as the tables write them, with no powers or offsets."""
    if axis.get_scale() == "log":
        low, high = axis.get_view_interval()
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if math.log10(high / low) < 2.5 else (1,), numticks=7))
        axis.set_minor_formatter(NullFormatter())
    else:
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=whole))
    axis.set_major_formatter(lambda value, _: rounded(value, 7))
