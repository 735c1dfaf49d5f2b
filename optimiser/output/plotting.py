"""The one look of every plot, and how a plot is saved."""

import io
import threading
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from optimiser.core.messages.errors import InputError
from optimiser.output.guard import Target, check_output, write_output

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555"]
INK = "#333333"
STYLE: Any = {
    "axes.prop_cycle": matplotlib.cycler(color=COLOURS),  # type: ignore[attr-defined]
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "text.parse_math": False,  # a dollar sign in a user's text stays one, and starts no formula
    "savefig.dpi": 150,
    "svg.hashsalt": "optimiser",
}


_DRAWING = threading.RLock()


@contextmanager
def styled(more: Mapping[str, Any] | None = None) -> Iterator[None]:
    """Matplotlib's settings belong to the whole process, so only one thread draws at a time."""
    with _DRAWING, matplotlib.rc_context(STYLE | dict(more or {})):
        yield


class StyledFigure(Figure):
    """Keeps its look whenever it is saved, and shows in a notebook without pyplot."""

    def savefig(self, *args: Any, **options: Any) -> None:
        with styled(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
            super().savefig(*args, **options)

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=100)
        return picture.getvalue()


@contextmanager
def styled_figure(width: float = 7, height: float = 4.2) -> Iterator[Figure]:
    """Draw inside the block."""
    with styled():
        yield StyledFigure((width, height), layout="constrained")


def check_plot_path(path: Target, inputs: Iterable[Path] = ()) -> Path:
    """`check_output`, for a picture."""
    target = Path(path)
    kinds = FigureCanvasBase.get_supported_filetypes().keys() - {"pgf"}  # which needs LaTeX
    if target.suffix[1:].lower() not in kinds:
        raise InputError(f"{target}: the kind of picture is unknown; end its name in .png, .svg or .pdf")
    check_output(target, inputs)
    return target


def save_figure(figure: Figure, path: Target | None) -> Figure:
    """Writes it if there is a `path`, and returns it."""
    if path is not None:
        picture = io.BytesIO()
        figure.savefig(picture, format=check_plot_path(path).suffix[1:].lower())
        write_output(path, picture.getvalue())
    return figure
