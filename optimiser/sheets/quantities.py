"""Reads numbers that come with a unit or a currency, in their cells or in their heading."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from optimiser.core.arrays import Indices
from optimiser.core.messages.errors import InputError
from optimiser.core.quantities import Wanted, currency_in_heading, is_currency, unit_in_heading, unit_named
from optimiser.sheets.cells import quoted, without_label
from optimiser.sheets.numbers import Numbers, decimal_mark_of, read_numbers
from optimiser.sheets.packed import Shapes, Texts


def read_quantities(shapes: Shapes, heading: str, wanted: Wanted, read: Callable[[Shapes], Numbers]) -> Numbers:
    """In the wanted unit. `read` gives the numbers in cells that hold nothing else."""
    plain = read(shapes)
    headed = _heading_label(heading, wanted)
    if headed and wanted.factor(headed) is None:
        cure = "convert it" if wanted.is_money else "convert it, or correct [units]"
        raise InputError(f"the column {quoted(heading)} is in {headed}, and not in the study's {wanted.unit}; {cure}")
    is_odd = np.bincount(shapes.index[plain.bad], minlength=len(shapes.texts)) > 0
    parted = [without_label(shape) if odd else (shape, "") for shape, odd in zip(shapes.texts, is_odd, strict=True)]
    numbers = [number for number, _ in parted]
    if numbers == shapes.texts:
        return _converted(plain, [headed], np.zeros(len(shapes.cells), np.intp), wanted)
    names = [_name(label) or headed for _, label in parted]
    labels = list(dict.fromkeys([headed, *names]))
    label_of_row = np.array([labels.index(name) for name in names])[shapes.index]
    bare = read(Shapes.of(_bare_cells(shapes, numbers)))
    return _converted(replace(bare, cells=shapes.cells), labels, label_of_row, wanted)


def _bare_cells(shapes: Shapes, numbers: list[str]) -> Texts:
    """`numbers` are the shapes without their labels, and with any minus sign moved to the front."""
    spans, is_whole, is_negative = [], [], []
    for shape, number in zip(shapes.texts, numbers, strict=True):
        unsigned = number.removeprefix("-")
        start = shape.index(unsigned)
        spans.append((start, start + len(unsigned)))
        is_whole.append(number == shape)
        is_negative.append(number not in (shape, unsigned))
    bare = shapes.pieces(spans, np.array(is_whole)[shapes.index])
    negative = np.array(is_negative)[shapes.index]
    bare[negative] = "-" + bare[negative]
    return bare


def typed_number(text: str, wanted: Wanted, name: str) -> tuple[float, str]:
    """One number as it was typed for the option or key `name`, such as $1,250.00, and what must be said of it."""

    def read(bare: Shapes) -> Numbers:
        return read_numbers(bare, ".,", lambda: decimal_mark_of(str(bare.cells[0]), text))

    numbers = read_quantities(Shapes.of(np.array([text.strip()], np.dtypes.StringDType())), "", wanted, read)
    if np.isnan(numbers.values[0]):
        if numbers.is_ambiguous(0):
            raise InputError(
                f"{name}: {quoted(text)} is ambiguous, since its mark may part decimals or thousands; "
                "write the number with no mark between its thousands, and no zeros after its decimals"
            )
        raise InputError(f"{name}: {numbers.complaint(0)}")
    return float(numbers.values[0]), numbers.caution


def _heading_label(heading: str, wanted: Wanted) -> str:
    if wanted.is_money:
        return currency_in_heading(heading)
    unit = unit_in_heading(heading)
    return unit.name if unit else ""


def _name(label: str) -> str:
    unit = unit_named(label)
    return unit.name if unit else label


def _converted(numbers: Numbers, labels: list[str], label_of_row: Indices, wanted: Wanted) -> Numbers:
    """The first label is that of the cells which have none of their own, and may be empty."""
    if labels == [""]:
        return numbers
    is_number = ~np.isnan(numbers.values)
    rows_by_label = Counter(dict(zip(labels, np.bincount(label_of_row[is_number], minlength=len(labels)), strict=True)))
    bare_rows = rows_by_label.pop("", 0)
    used = [label for label, rows in rows_by_label.most_common() if rows]
    fitting = [label for label in used if is_currency(label) == wanted.is_money]
    if wanted.unit is None and fitting:
        wanted = replace(wanted, unit=fitting[0])
    factors = {label: wanted.factor(label) for label in labels if label}
    changed = [label for label in used if factors[label] not in (None, 1.0)]
    # Among cells in another unit, a bare number is the study's only where that is the column's habit.
    is_bare_doubtful = bool(changed) and 2 * bare_rows < is_number.sum()
    factors[""] = None if is_bare_doubtful else 1.0
    scale = np.array([np.nan if factors[label] is None else factors[label] for label in labels])[label_of_row]
    refused = is_number & np.isnan(scale)

    def complaint(row: int) -> str:
        if not refused[row]:
            return ""
        cell, label = quoted(str(numbers.cells[row])), labels[label_of_row[row]]
        if not label:
            return f"{cell} has no unit, and other cells are in {changed[0]}; add its own"
        if wanted.unit is None or is_currency(label) != wanted.is_money:
            return f"{cell} is not {'an amount of money' if wanted.is_money else 'a number'}; correct it"
        return f"{cell} is not in {wanted.unit}, and cannot be converted; correct it"

    caution = ""
    if changed:
        caution = f"{' and '.join(changed)} are converted to {wanted.unit}{wanted.assumption(changed[0])}"
    if changed and bare_rows and not is_bare_doubtful:
        caution += f"; the numbers with no unit are taken to be in {wanted.unit}"
    values = numbers.values * scale
    return replace(numbers, values=values, bad=numbers.bad | refused, caution=caution, refusal=complaint)
