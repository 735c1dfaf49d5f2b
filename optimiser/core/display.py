"""How results show themselves: briefly in print, as a table in a notebook, and as a DataFrame."""

import html
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any, ClassVar, TypeAlias, TypeVar

from optimiser.core.contract.vectors import flat
from optimiser.core.messages.errors import OptimiserError
from optimiser.core.messages.text import rounded

Row: TypeAlias = Mapping[str, Any]
AnyResult = TypeVar("AnyResult", bound="Tabular")
MAX_SHOWN = 30
RANGES = ("intervals", "near_optimal", "bounds", "_range")


class Tabular:
    """A result that is a table: a row for each item of the field `_items`, or else one row."""

    _items: ClassVar[str] = ""
    _brief: ClassVar[tuple[str, ...]] = ()
    """The fields that are printed."""
    _shown: ClassVar[tuple[str, ...]] = ()
    """The fields that a notebook shows, if not all."""

    def __init_subclass__(cls) -> None:
        if "__repr__" not in vars(cls):
            cls.__repr__ = cls.__repr__  # type: ignore[method-assign]  # or @dataclass would write its own

    def __repr__(self) -> str:
        given = ((name, getattr(self, name)) for name in self._brief)
        shown = ", ".join(f"{name}={_briefly(value)}" for name, value in given if value not in (None, (), {}))
        return f"{type(self).__name__}({shown})"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_figure"}

    def to_frame(self) -> Any:
        """A pandas DataFrame with flat columns, such as `cost` and `params.s`."""
        try:
            import pandas
        except ImportError:
            raise OptimiserError("to_frame() needs pandas; pip install pandas") from None
        return pandas.DataFrame(flat_columns(self._rows()))

    def _rows(self) -> Iterable[Row]:
        return map(row_of, getattr(self, self._items) if self._items else [self])

    def _repr_html_(self) -> str:
        rows = list(self._rows())
        wanted = [{k: v for k, v in row.items() if k in (self._shown or row)} for row in rows[:MAX_SHOWN]]
        columns = {name: cells for name, cells in flat_columns(wanted).items() if set(cells) - {None, ""}}
        caption = f"The first {MAX_SHOWN} of {len(rows):,} rows; to_frame() has all" if rows[MAX_SHOWN:] else ""
        lines = [_html_row("th", columns), *(_html_row("td", cells) for cells in zip(*columns.values(), strict=True))]
        return f'<table class="tex2jax_ignore mathjax_ignore"><caption>{caption}</caption>{"".join(lines)}</table>'


def with_figure(result: AnyResult, draw: Callable[[], Any]) -> AnyResult:
    """For a picture that needs more than the result holds. It is no field, so that the result stays plain values."""
    object.__setattr__(result, "_figure", draw)
    return result


def row_of(result: Any) -> dict[str, Any]:
    return {field.name: getattr(result, field.name) for field in fields(result) if field.name != "diagnostics"}


def flat_columns(rows: Iterable[Row]) -> dict[str, list[Any]]:
    """A mapping within a row gives a column for each key, as in params.s. A tuple is joined into one text."""
    headings: dict[str, dict[str, None]] = {}
    cells: list[dict[str, Any]] = []
    for row in rows:
        cells.append({})
        for name, value in row.items():
            part = _flattened(name, value)
            headings.setdefault(name, {}).update(dict.fromkeys(part))
            cells[-1].update(part)
    groups = ([key for key in group if key != name] or group for name, group in headings.items())
    return {heading: [row.get(heading) for row in cells] for group in groups for heading in group}


def _flattened(name: str, value: Any) -> dict[str, Any]:
    if isinstance(value, Mapping):
        items = flat(value).items() if name.endswith("params") else value.items()
        return {key: cell for part, item in items for key, cell in _flattened(f"{name}.{part}", item).items()}
    if isinstance(value, list | tuple) and name.partition(".")[0].endswith(RANGES):
        return {f"{name}.low": value[0], f"{name}.high": value[1]}
    if isinstance(value, tuple):
        # Not joined by semicolons, at which some spreadsheets would start a new cell.
        return {name: " | ".join(map(str, value))}
    return {name: str(value) if isinstance(value, list) else value}


def _briefly(value: Any) -> str:
    if isinstance(value, float):
        return rounded(value, 6)
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key!r}: {_briefly(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        is_short = isinstance(value, list) or (len(value) <= 3 and all(isinstance(item, str) for item in value))
        return f"[{', '.join(map(_briefly, value))}]" if is_short else f"<{len(value):,}>"
    return repr(value)


def _html_row(tag: str, cells: Sequence[Any] | Mapping[str, Any]) -> str:
    texts = (rounded(cell, 5) if isinstance(cell, float) else "" if cell is None else str(cell) for cell in cells)
    return "<tr>" + "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts) + "</tr>"
