"""fit."""

import json
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import click

import optimiser
from optimiser.cli.options import (
    date_order_option,
    json_option,
    parse_assignments,
    parse_where,
    parse_words,
    register_option,
    register_sheet_option,
    where_option,
)
from optimiser.cli.output import print_facts, print_json, print_table, print_text, progress_line, writes_unicode
from optimiser.core.messages.text import rounded

if TYPE_CHECKING:
    from optimiser.fitting import Fit, Fits

WEIBULL_LETTERS = {"shape": ("beta", "\u03b2"), "scale": ("eta", "\u03b7")}
DERIVED_NAMES = {"lambda": "Crow-AMSAA lambda", "beta": "Crow-AMSAA beta", "present_mtbf": "MTBF now"}


@click.command()
@click.argument("data", nargs=-1, required=True)
@click.option("--law", metavar="LAW", help="Fit only this law. [default: rank them all]")
@click.option(
    "--fix", metavar="NAME=VALUE", multiple=True, callback=parse_assignments, help="Hold a parameter fixed. Repeatable."
)
@click.option("--fit-location", is_flag=True, help="Estimate a Weibull's location too.")
@where_option
@click.option(
    "--contains",
    metavar="COLUMN=WORD",
    multiple=True,
    callback=parse_where,
    help="Keep only the rows that hold this word; * stands for more letters. Repeatable.",
)
@click.option("--by", metavar="COLUMN", multiple=True, help="Fit each of this column's values apart. Repeatable.")
@click.option("--modes", metavar="COLUMN", help="Fit each way of failing, with the others counted as censored.")
@click.option(
    "--condition", "conditions", metavar="COLUMN", multiple=True, help="Estimate its effect on the hazard. Repeatable."
)
@click.option("--category", "categories", metavar="COLUMN", multiple=True, help="A condition whose numbers are codes.")
@click.option("--repair", metavar="new|minimal|partial", help="How old a history's repairs leave the unit.")
@click.option("--wear", is_flag=True, help="The file holds readings of wear.")
@click.option("--fit-noise", is_flag=True, help="Estimate the error of the gauge that read the wear.")
@click.option("--fit-exponent", is_flag=True, help="Estimate how the speed of wear changes with age.")
@click.option("--fit-spread", is_flag=True, help="Estimate how much the units differ in their speed of wear.")
@click.option("--log", is_flag=True, help="The file is a monitoring log. Needs --threshold.")
@click.option("--threshold", type=float, metavar="Y", help="The reading from which a period is stressed.")
@click.option("--failure-level", type=float, metavar="X", help="The wear at which a unit fails.")
@click.option(
    "--column",
    "columns",
    metavar="ROLE=NAME",
    multiple=True,
    callback=parse_words,
    help="The column for a role, by name or number, or none: as in time=Hours. Repeatable.",
)
@click.option(
    "--status",
    metavar="WORD=MEANING",
    multiple=True,
    callback=parse_words,
    help="failed, censored, left or interval; in a history also preventive, start, end, ignored, passed, found, done "
    "or not_done. Repeatable.",
)
@click.option("--as-of", metavar="DATE", help="When the units still in place were last known to run.")
@click.option("--since", metavar="DATE", help="The day from which the work orders are complete.")
@register_option
@register_sheet_option
@click.option("--merge-within", type=float, metavar="DAYS", help="Count an asset's failures so close together as one.")
@click.option("--skip-bad", is_flag=True, help="Leave out a row that cannot be read, with a warning.")
@click.option("--account", metavar="FILE", help="Write each row with its fate and the reason, as .csv or .xlsx.")
@date_order_option
@click.option("--layout", metavar="NAME", help="lives or history; or for readings of wear, long, wide or columns.")
@click.option("--decimal", metavar="point|comma", help="The decimal mark.")
@click.option("--separator", metavar="NAME", help="comma, semicolon, tab, bar, space, aligned or none.")
@click.option("--encoding", metavar="NAME", help="The text's encoding, as in cp1250.")
@click.option("--sheet", metavar="NAME", help="The sheet of a workbook.")
@click.option("--plot", metavar="FILE", help="Draw the fit over the records, as .png, .svg or .pdf.")
@json_option
def fit(data: Sequence[str], as_json: bool, **options: Any) -> None:
    """Estimate a lifetime law or a wear process from your records.

    DATA is a CSV, text or xlsx file of lives, work orders, totals or readings; several count as one table.
    Its columns and format are recognised, and the output says how it was read.
    """
    with progress_line():
        result = optimiser.fit(list(data), **options)
    if as_json:
        print_json(result)
        return
    how_read, _, fates = result.summary.rpartition("). Of ")
    facts = [("Records", f"{result.file}: {result.summary}")]
    if how_read:
        facts = [("Records", f"{result.file}: {how_read})"), ("Account", fates)]
    if result.left_out:
        facts.append(("No estimate", ", ".join(result.left_out)))
    print_facts(facts)
    if result.fits:
        print_text()
        _print_estimates(result.fits)
    for group in result.groups:
        print_text()
        print_text(f"{group.group}: {f'no fit: {group.error}' if group.error else group.summary}", bold=True)
        if group.fits:
            _print_estimates(group.fits)
    if result.tables:
        print_text()
        _print_tables(result)


def _print_estimates(fits: Sequence["Fit"]) -> None:
    rows = []
    for each in fits:
        scores = [f"{number:.2f}" for number in (each.log_likelihood, each.aic, each.aic - fits[0].aic)]
        for index, (label, name, value) in enumerate(_estimates(each)):
            interval = " to ".join(map(rounded, each.intervals[name])) if name in each.intervals else "fixed"
            rows.append(["" if index else each.law, label, rounded(value), interval, *([""] * 3 if index else scores)])
        derived = each.derived if each is fits[0] or each.law == "weibull" else {}
        rows += [
            ["", DERIVED_NAMES.get(name, name.replace("_", " ")), rounded(value), *[""] * 4]
            for name, value in derived.items()
        ]
    headers = ["law", "parameter", "estimate", "95% interval", "log-likelihood", "AIC", "over best"]
    shown = len(headers) - (len(fits) == 1)
    print_table(headers[:shown], [row[:shown] for row in rows], right=["estimate", *headers[4:]])


def _estimates(fit: "Fit") -> Iterator[tuple[str, str, float]]:
    """Each with its label, and its key among the intervals."""
    for name, value in fit.params.items():
        letter = WEIBULL_LETTERS.get(name) if fit.law == "weibull" else None
        yield f"{name} ({letter[writes_unicode()]})" if letter else name, name, value
    for column, effect in fit.effects.items():
        levels = (
            {f"{column}={level}": value for level, value in list(effect.items())[1:]}
            if isinstance(effect, dict)
            else None
        )
        for name, value in (levels or {column: effect}).items():
            yield f"effect of {name}", f"effects.{name}" if name in fit.params else name, value


def _print_tables(result: "Fits") -> None:
    is_dated = bool(result.columns.keys() & {"date", "installed"})
    print_text(f"# To paste into a study file{' whose unit of time is days' if is_dated else ''}:")
    for index, (name, values) in enumerate(result.tables.items()):
        print_text(("\n" if index else "") + f"[{name}]")
        for key, value in values.items():
            remark = "  # typical ones; give the unit's own" if key == "conditions" else ""
            if is_dated and key == "rate" and values.get("law") == "exponential":
                remark = f"  # a day, which is {365.25 * value:.4g} a year"
            print_text(f"{key} = {_toml(value)}{remark}")
        if name == "wear" and "failure_level" not in values:
            print_text("# failure_level = ...  (add the wear at which a unit fails)")


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        keys = (key if key.isascii() and key.isidentifier() else _toml(key) for key in value)
        return f"{{ {', '.join(f'{key} = {_toml(item)}' for key, item in zip(keys, value.values(), strict=True))} }}"
    if isinstance(value, list):
        return "[\n" + "".join(f"  {_toml(item)},\n" for item in value) + "]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else f"{value:.7g}"
