"""plan."""

import re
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
    study_options,
    table_options,
)
from optimiser.cli.output import print_columns, print_facts, print_json, print_text, progress_line

if TYPE_CHECKING:
    from optimiser.planning.results import Plan

MAX_ROWS = 50


def parse_numbers(context: click.Context, option: click.Parameter, given: Sequence[str]) -> list[float] | None:
    parts = [part.strip() for text in given for part in text.strip("[]").split(",")]
    try:
        if any(re.match(r"0\d", part) for part in parts):
            raise ValueError
        return list(map(float, parts)) or None
    except ValueError:
        raise click.BadParameter(
            "give one number, or one for each period as in 5,5,8, with no thousands marks"
        ) from None


def parse_amounts(context: click.Context, option: click.Parameter, given: Sequence[str]) -> list[float] | None:
    """With a currency or a decimal point after it, a comma parts thousands and not periods."""
    amounts: list[float] = []
    for text in given:
        is_list = re.fullmatch(r"\[?(?:[-+\d.e, ]|inf)*\]?", text) and not re.fullmatch(
            r"\d{1,3}(?:(?:,\d{3})+\.|(?:\.\d{3})+,)\d\d", text
        )
        if is_list and not re.fullmatch(r"[\d.]+", text):
            amounts += parse_numbers(context, option, [text]) or []
        else:
            amounts.append(Amount().convert(text, option, context))
    return amounts or None


@click.command()
@study_options
@click.argument("assets", required=False)
@click.option("--age", type=float, metavar="A", help="The age of one unit, in place of ASSETS.")
@click.option("--wear", type=float, metavar="X", help="What the gauge reads on one unit, in place of ASSETS.")
@click.option("--last", metavar="T|DATE", help="The time since that unit's last inspection, test or block replacement.")
@click.option("--periods", type=int, help="How many periods to plan. [default: 10, or for a review file 12 months]")
@click.option("--period", type=float, metavar="T", help="How long each is. [default: a year if known, or else 1]")
@click.option(
    "--most", metavar="K[,K...]", multiple=True, callback=parse_numbers, help="The most replacements in a period."
)
@click.option(
    "--budget", metavar="B[,B...]", multiple=True, callback=parse_amounts, help="The most spent on them in a period."
)
@click.option(
    "--setup", type=Amount(), default=0, metavar="C", help="What each further one at a site in a period saves."
)
@click.option("--as-of", metavar="DATE", help="Today's date, from which ages and dates are counted.")
@click.option("--out", metavar="FILE", help="Write the work list, as .csv or .xlsx.")
@click.option("--report", metavar="FILE.html", help="Write one page for a manager.")
@click.option("--strict", is_flag=True, help="Stop at a bad row, with exit status 2.")
@click.option("--plot", metavar="FILE", help="Draw the most urgent places, or else the forecast: .png, .svg or .pdf.")
@click.option("--place", "places", metavar="NAME", multiple=True, help="Draw this place's readings. Repeatable.")
@click.option(
    "--column", "columns", metavar="ROLE=NAME", multiple=True, callback=parse_words, help="As in age=Hours. Repeatable."
)
@click.option(
    "--where", metavar="COLUMN=VALUE", multiple=True, callback=parse_where, help="Keep only these readings. Repeatable."
)
@date_order_option
@table_options
@cluster_options
@json_option
def plan(file: str, assets: str | None, report: str | None, plot: str | None, as_json: bool, **options: Any) -> None:
    """Say what to do next with each asset, and what the coming years will cost.

    ASSETS is a table as for fleet, with a column age, installed or wear, and perhaps last, site and status.
    Without it, the assets are those in the study's own work orders, or its readings of wear.
    """
    if plot:
        from optimiser.output.plotting import check_plot_path

        check_plot_path(plot, [])
    if report:
        from optimiser.reporting.html import check_page_path

        check_page_path(report)
    if options["periods"] is None:
        del options["periods"]
    with progress_line():
        result = optimiser.plan(file, assets, **options)
    if report:
        optimiser.report(result, report)
    if plot:
        from optimiser.output.plotting import save_figure
        from optimiser.reporting.plans.charts import plan_chart, trend_chart

        save_figure(trend_chart(result) if result.trends else plan_chart(result), plot)
    if as_json:
        print_json(result)
    else:
        _print_plan(result, [path for path in (options["out"], report, plot) if path])


def _print_plan(result: "Plan", written: Sequence[str]) -> None:
    from optimiser.reporting.plans import wording

    urgent, facts = result.by_urgency(), list(wording.plan_facts(result))
    if len(result.assets) == 1:
        facts[:0] = wording.unit_facts(result, urgent[0])
    print_text(f"Plan for {len(urgent):,} asset{'s' if len(urgent) > 1 else ''}", bold=True)
    print_facts(facts + ([("Written to", " and ".join(written))] if written else []))
    if len(result.assets) > 1:
        print_text()
        print_columns(wording.asset_columns(result, urgent[:MAX_ROWS]), left=5)
        if urgent[MAX_ROWS:]:
            print_text(f"and {len(urgent) - MAX_ROWS:,} that are less urgent; --out writes them all")
    print_text()
    print_columns(wording.period_columns(result), left=2)
    print_text(wording.COUNTS)
