"""review."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

import optimiser
from optimiser.cli.options import (
    Amount,
    cluster_options,
    date_order_option,
    json_option,
    parse_where,
    parse_words,
    register_option,
    register_sheet_option,
    store_option,
    table_options,
    where_option,
)
from optimiser.cli.output import print_columns, print_facts, print_json, print_notes, print_text, progress_line
from optimiser.core.messages.text import counted, listed

if TYPE_CHECKING:
    from optimiser.reviews.results import Review

MOST_ITEMS, MOST_ASSETS = 25, 8


def parse_parts(context: click.Context, option: click.Parameter, given: Sequence[str]) -> dict[str, list[str]]:
    """Each is NAME,NAME... or NAME=WORD,WORD..."""
    parts: dict[str, list[str]] = {}
    for text in given:
        name, equals, words = text.partition("=")
        if equals:
            parts.setdefault(name.strip(), []).extend(_items(words))
        else:
            parts |= {name: parts.get(name, []) for name in _items(text)}
    return parts


def parse_vocabulary(context: click.Context, option: click.Parameter, given: Sequence[str]) -> dict[str, list[str]]:
    return {kind: _items(",".join(words)) for kind, words in parse_where(context, option, given).items()}


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def show_vocabulary(context: click.Context, option: click.Parameter, is_asked: bool) -> None:
    if is_asked:
        from optimiser.reviews.vocabulary import vocabulary_text

        click.echo(vocabulary_text())
        context.exit()


@click.command()
@click.argument("orders", nargs=-1, required=True)
@click.option("--as-of", metavar="DATE", help="The day of the export.")
@click.option("--since", metavar="DATE", help="The day from which it is complete.")
@register_option
@click.option("--group", metavar="COLUMN", help="The column that says which assets are alike. [default: all are]")
@click.option("--part", metavar="COLUMN", help="The column of codes that name the part, or none.")
@click.option(
    "--parts",
    metavar="NAME,NAME|NAME=WORD,WORD",
    multiple=True,
    callback=parse_parts,
    help="The parts wanted, or one with its words. Repeatable. [default: proposed from the orders]",
)
@click.option("--downtime", type=Amount(), metavar="PRICE", help="The price of an hour out of service.")
@click.option("--currency", metavar="NAME", help="What to call the money, such as EUR.")
@click.option("--planned-share", type=float, metavar="X", help="Where unknown, a planned job's price over a failure's.")
@click.option("--planned-hours", type=float, metavar="H", help="Where unknown, its hours out of service.")
@click.option("--out", metavar="FILE.html", help="Write the page.")
@click.option("--workbook", metavar="FILE.xlsx", help="Write the items, the assets, the work list and the account.")
@click.option("--most", type=click.IntRange(min=1), metavar="K", help="The most jobs in a month of the work list.")
@click.option("--account", metavar="FILE", help="Write each order with its fate and its deciding words: .csv or .xlsx.")
@click.option("--save", metavar="FILE.toml", help="Write every choice that was made, to correct and run again.")
@click.option("--name", help="Store each item as NAME/GROUP/PART. [default: the file's name]")
@click.option("--replace", is_flag=True, help="Overwrite the review of that name, and the file of --save.")
@click.option("--against", metavar="NAME", help="Set the verdicts of this stored review beside the new ones.")
@click.option(
    "--words",
    metavar="CLASS=WORD,WORD",
    multiple=True,
    callback=parse_vocabulary,
    help="More words for renew, failed, symptom, upkeep, support, planned or ordinary. Repeatable.",
)
@click.option(
    "--vocabulary",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=show_vocabulary,
    help="Show the built-in words.",
)
@click.option(
    "--column",
    "columns",
    metavar="ROLE=NAME",
    multiple=True,
    callback=parse_words,
    help="The column for a role. Repeatable.",
)
@click.option(
    "--status",
    metavar="WORD=MEANING",
    multiple=True,
    callback=parse_words,
    help="failed, preventive, ignored, start, end, done or not_done. Repeatable.",
)
@where_option
@click.option(
    "--contains",
    metavar="COLUMN=WORD",
    multiple=True,
    callback=parse_where,
    help="Keep only the rows with this word. Repeatable.",
)
@click.option("--merge-within", type=float, metavar="DAYS", help="Count a part's failures so close together as one.")
@click.option("--skip-bad", is_flag=True, expose_value=False, help="As for fit. A review always leaves out bad rows.")
@register_sheet_option
@date_order_option
@table_options
@cluster_options
@store_option
@json_option
def review(orders: Sequence[str], as_json: bool, **options: Any) -> None:
    """Rank what to change in a whole plant, from its export of work orders.

    ORDERS is a CSV or xlsx export, or several; or a review file, as --save writes it.
    """
    with progress_line():
        result = optimiser.review(list(orders), **{key: value for key, value in options.items() if value != {}})
    if as_json:
        print_json(result)
        return
    _print_summary(result)
    _print_items(result)
    _print_assets(result)
    stored = [item.study for item in result.items if item.study]
    if stored:
        print_text(f"\nStored as {counted(len(stored), 'study', 'studies')}, such as {stored[0]}.")
    written = [options[key] for key in ("out", "workbook", "account", "save") if options[key]]
    print_text(f"Wrote {listed(written)}." if written else "For the page with the evidence, add --out review.html.")


def _print_summary(result: "Review") -> None:
    from optimiser.reporting.reviews.wording import headline

    reading = result.reading
    parts = listed((each.part for each in reading.parts), 12)
    print_facts(
        [
            ("Review", headline(result)),
            ("Orders", f"{listed(reading.files, 3)}: {reading.summary}"),
            ("Parts", f"proposed, dearest first: {parts}" if reading.are_parts_proposed else parts),
        ]
    )


def _print_items(result: "Review") -> None:
    from optimiser.reporting.reviews import wording

    items, money = result.items[:MOST_ITEMS], wording.money_of(result)
    print_text()
    print_columns(
        {
            "item": [wording.item_name(item) for item in items],
            "verdict": [wording.verdict(item) for item in items],
            "today": [wording.practice(item.current_age) for item in items],
            result.against or "before": [wording.earlier_verdict(item) for item in items],
            "assets": [f"{item.assets:,}" for item in items],
            "failures": [f"{item.failures:,}" for item in items],
            "spend a year": [money(item.spend / result.years) for item in items],
            "saves a year": [money(item.annual_saving) if item.annual_saving else "" for item in items],
            "sure": [wording.chance(item.confidence) if item.annual_saving else "" for item in items],
        },
        left=4,
    )
    if len(result.items) > len(items):
        print_text(f"And {len(result.items) - len(items):,} more, which --workbook and --json give.")
    names_by_remark: dict[str, list[str]] = {}
    for item in items:
        reasons = [item.reason] if item.suggestion or not item.decided else []
        for remark in *reasons, *(item.notes if item.annual_saving else ()):
            names_by_remark.setdefault(remark, []).append(wording.item_name(item))
    print_notes((listed(names, MOST_ITEMS), remark) for remark, names in names_by_remark.items())


def _print_assets(result: "Review") -> None:
    from optimiser.reporting.reviews.wording import money_of

    assets, money = result.assets[:MOST_ASSETS], money_of(result)
    print_text()
    print_columns(
        {
            "dearest assets": [each.asset for each in assets],
            "trend": [each.trend or "" for each in assets],
            "failures": [f"{each.failures:,}" for each in assets],
            "hours down": [f"{each.downtime:,.0f}" if each.downtime else "" for each in assets],
            "cost": [money(each.cost) for each in assets],
        },
        left=2,
    )
