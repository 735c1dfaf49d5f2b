"""The one way from records of lives to their fits, whether `fit` or a study's `data` asks."""

from collections.abc import Sequence
from typing import Any

from optimiser.core.messages.diagnostics import Option
from optimiser.core.messages.errors import InputError
from optimiser.core.units import Units
from optimiser.fitting.common import FittedRecords
from optimiser.fitting.covariates import EFFECT
from optimiser.fitting.inference.estimate import Params
from optimiser.fitting.lives import adequacy
from optimiser.fitting.lives.defaults import with_follow_ups, with_start_of_records
from optimiser.fitting.lives.parts import PartFitter
from optimiser.fitting.lives.ranking import laws_to_fit
from optimiser.records.histories.assets import report_register
from optimiser.records.histories.history import History
from optimiser.records.histories.in_place import units_in_place
from optimiser.records.histories.sample import HistorySample
from optimiser.records.lives import Lives
from optimiser.records.options import LifetimeOptions
from optimiser.records.reading import LifeTable, groups_of, open_records, parts_of, read_records
from optimiser.records.sample import Sample
from optimiser.records.selection import named_column
from optimiser.sheets import TableSource


def fit_lifetimes(
    sources: TableSource | Sequence[TableSource],
    options: LifetimeOptions,
    law: str | None,
    fixed: Params,
    units: Units | None = None,
    register: TableSource | None = None,
    reference: Params | None = None,
) -> FittedRecords:
    """`reference` gives the conditions at which the law's own parameters are to hold."""
    law = law and law.lower()
    own = {name: value for name, value in fixed.items() if name != "retained" and not name.startswith(EFFECT)}
    laws = laws_to_fit(law, own, options.fit_location)
    _check_options(options, fixed)
    records, listing = open_records(sources, options, units, register)
    read = read_records(records, options, listing)
    # The wait for a first failure is that of a whole unit, whose law starts at age 0.
    waits = options.modes is None and not options.fit_location and "location" not in fixed
    read, whole = _whole_sample(read, options, waits)
    records.counts, records.tally = dict(whole.counts), whole.tally
    if whole.layout == "totals":
        if law not in (None, "exponential") or set(own) - {"rate"} or options.fit_location or options.modes:
            raise InputError("totals say nothing of the ages at failure, so their law is exponential; name no other")
        laws = ["exponential"]
        records.note("totals, so the hazard is taken to be constant")
    held = [name for name in own if name != "location"]
    if len(laws) > 1 and held:
        message = f"{' and '.join(held)} means another thing in each of {', '.join(laws)}; name the law"
        records.caution("unnamed-law", message, option="law")
    history = read if isinstance(read, History) else None
    fitter = PartFitter(records, history, options, laws, fixed, reference or {})
    if options.group_columns:
        fitted = fitter.groups(groups_of(read, options.group_columns, waits))
    elif options.modes is not None:
        whole.enter(records)
        fitted = fitter.modes(whole, named_column(records, options.modes))
    else:
        whole.enter(records)
        if whole.layout != "totals":
            adequacy.warn_of_mixtures(records, whole, fitter.lives(whole), history.assets.of_row if history else None)
        fitted = [fitter.part(whole, fitter.lives(whole))]
    if listing is not None:
        report_register(records, listing)
    return FittedRecords(records, fitted, listing)


def read_lifetimes(
    sources: Sequence[TableSource], options: LifetimeOptions, units: Units | None, register: TableSource | None
) -> tuple[FittedRecords, Sample, Lives, bool]:
    """With no fit: the records, their sample, its lives, and whether they say too little of age to suggest a shape."""
    records, listing = open_records(sources, options, units, register)
    read, whole = _whole_sample(read_records(records, options, listing), options, waits=True)
    records.counts, records.tally = dict(whole.counts), whole.tally
    whole.enter(records)
    if listing is not None:
        report_register(records, listing)
    history = read if isinstance(read, History) else None
    lives = whole.lives.retaining(0) if history and history.repair == "new" else whole.lives
    return (
        FittedRecords(records, [], listing),
        whole,
        lives,
        whole.layout == "totals" or bool(history and history.has_tests),
    )


def read_units_in_place(
    sources: Sequence[TableSource], options: LifetimeOptions, units: Units | None, register: TableSource | None
) -> dict[str, list[Any]] | None:
    """A table of assets, or None unless the records are a history."""
    records, listing = open_records(sources, options, units, register)
    read, whole = _whole_sample(read_records(records, options, listing), options, waits=True)
    return (
        units_in_place(read, whole.events) if isinstance(read, History) and isinstance(whole, HistorySample) else None
    )


def _whole_sample(
    read: History | LifeTable, options: LifetimeOptions, waits: bool
) -> tuple[History | LifeTable, Sample]:
    if not isinstance(read, History):
        return read, read.sample(read.rows)
    parts = parts_of(read, options.group_columns or list(filter(None, [options.modes])))
    history = with_start_of_records(with_follow_ups(read, parts), parts)
    return history, history.sample(history.jobs, parts=parts, waits=waits)


def _check_options(options: LifetimeOptions, fixed: Params) -> None:
    is_partial = options.repair == "partial"
    clashes = {
        f"{Option('by')} and {Option('modes')}": options.by is not None and options.modes is not None,
        f"{Option('modes')} and {Option('repair', 'partial')}": options.modes is not None and is_partial,
        f"{Option('fit_location')} and conditions": options.fit_location and options.condition_columns,
        f"{Option('fit_location')} and {Option('repair', 'partial')}": options.fit_location and is_partial,
    }
    for pair, clash in clashes.items():
        if clash:
            raise InputError(f"{pair} cannot be used together; leave out one")
    if "retained" in fixed and not is_partial:
        raise InputError(f"retained is a parameter only with {Option('repair', 'partial')}; add that, or leave it out")
