"""The one way from records of lives to their fits, whether `fit` or a study's `data` asks."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from optimiser.core.arrays import Indices
from optimiser.core.diagnostics import Option, column_option
from optimiser.core.errors import InputError
from optimiser.core.text import rounded
from optimiser.core.units import Units
from optimiser.fitting.common import FittedRecords, Part
from optimiser.fitting.covariates import EFFECT, read_covariates
from optimiser.fitting.inference.estimate import Params
from optimiser.fitting.lives import adequacy
from optimiser.fitting.lives.ranking import laws_to_fit, rank_laws
from optimiser.records import headings
from optimiser.records.histories import roles as recognition
from optimiser.records.histories.events import History
from optimiser.records.histories.kinds import Kind, kinds_in, own_words
from optimiser.records.life_tables.lives import read_lives, read_totals
from optimiser.records.lives import Lives
from optimiser.records.options import LifetimeOptions
from optimiser.records.sample import Sample, Selector
from optimiser.records.selection import check_group_count, describes_assets, matching, named_column, values_of
from optimiser.records.table import Records
from optimiser.sheets import TableSource

FEW_FAILURES = 5
TOTALS = ("exposure", "failures")


def fit_lifetimes(
    source: TableSource, options: LifetimeOptions, law: str | None, fixed: Params, units: Units | None = None
) -> FittedRecords:
    own = {name: value for name, value in fixed.items() if name != "retained" and not name.startswith(EFFECT)}
    laws = laws_to_fit(law := law and law.lower(), own, options.fit_location)
    _check_options(options, fixed)
    records = Records(source, options, headings.LIFETIMES + headings.HISTORIES, units)
    select = _read(records, options)
    whole = select(np.ones(len(records.sheet.lines), bool))
    records.counts, records.tally = dict(whole.counts), whole.tally
    if whole.layout == "totals":
        if law not in (None, "exponential") or set(own) - {"rate"} or options.fit_location or options.modes:
            raise InputError("totals say nothing of the ages at failure, so their law is exponential; name no other")
        laws = ["exponential"]
        records.note("totals, so the hazard is taken to be constant")
    if len(laws) > 1 and (held := [name for name in own if name != "location"]):
        records.caution(f"{' and '.join(held)} means another thing in each of {', '.join(laws)}; name the law")
    fitter = _PartFitter(records, options, laws, fixed)
    if options.by is not None:
        return FittedRecords(records, fitter.groups(select, named_column(records, options.by)))
    records.cautions += whole.cautions
    if options.modes is not None:
        return FittedRecords(records, fitter.modes(whole, named_column(records, options.modes)))
    if whole.layout != "totals":
        assets = select.assets if isinstance(select, History) else None
        records.cautions += adequacy.mixtures(records, whole, fitter.lives(whole), assets)
    return FittedRecords(records, [fitter.part(whole, fitter.lives(whole))])


def _check_options(options: LifetimeOptions, fixed: Params) -> None:
    is_partial = options.repair == "partial"
    clashes = {
        f"{Option('by')} and {Option('modes')}": options.by is not None and options.modes is not None,
        f"{Option('modes')} and {Option('repair', 'partial')}": options.modes is not None and is_partial,
        f"{Option('fit_location')} and conditions": options.fit_location and options.conditions,
        f"{Option('fit_location')} and {Option('repair', 'partial')}": options.fit_location and is_partial,
    }
    for pair in (pair for pair, clash in clashes.items() if clash):
        raise InputError(f"{pair} cannot be used together; leave out one")
    if "retained" in fixed and not is_partial:
        raise InputError(f"retained is a parameter only with {Option('repair', 'partial')}; add that, or leave it out")


def _read(records: Records, options: LifetimeOptions) -> Selector:
    """Finds the layout, keeps the rows that `where` asks for, and reads them."""
    splitting = {named_column(records, name) for name in [*options.where, *filter(None, [options.by])]}
    records.reserved = {named_column(records, name) for name in [*options.conditions, *filter(None, [options.modes])]}
    for column in splitting:
        rules = (
            headings.rule_for(records.names[column], records.kind(column), each)
            for each in (headings.LIFETIMES, headings.HISTORIES)
        )
        if not any(rule and rule.role for rule in rules):
            records.reserved.add(column)
    records.read |= splitting | records.reserved
    kept = matching(records, options.where)
    if not _are_totals(records, options) and recognition.is_history(records, options):
        records.rules = headings.HISTORIES
        recognition.find_roles(records, options)
        if not kept.all():
            bounds = np.isin(kinds_in(records, own_words(options.status)), (Kind.START, Kind.END))
            of_assets = (
                name for name in options.where if describes_assets(records, named_column(records, name), bounds)
            )
            kept |= bounds & matching(records, {name: options.where[name] for name in of_assets})
            records.note(f"{(~kept).sum():,} other rows left out")
            records.keep(kept)
        return History(records, options)
    if not kept.all():
        records.note(f"{(~kept).sum():,} other rows left out")
        records.keep(kept)
    if _are_totals(records, options):
        records.rules = headings.TOTALS
        named = records.assign(TOTALS)
        for role in TOTALS:
            records.require(role, named.get(role, []))
        return read_totals(records)
    records.rules = headings.LIFETIMES
    select = read_lives(records, options)
    recognition.warn_of_one_clock(records, options)
    _warn_of_totals(records)
    return select


def _are_totals(records: Records, options: LifetimeOptions) -> bool:
    if options.columns or options.layout or options.repair:
        return bool({role.lower() for role in options.columns} & set(TOTALS))
    rules = {c: headings.rule_for(records.names[c], records.kind(c), headings.TOTALS) for c in records.unused()}
    found = {rule.role: column for column, rule in rules.items() if rule}
    if found.keys() != set(TOTALS):
        return False
    # Beside an age, failures of 0 and 1 would be a status.
    return (
        "exposure" in records.names[found["exposure"]].lower()
        or records.sheet.numbers(found["failures"]).values.max() > 1
    )


def _warn_of_totals(records: Records) -> None:
    if "time" in records.roles.keys() - records.settled and "count" in records.roles:
        time, count = records.roles["time"], records.roles["count"]
        if headings.rule_for(records.names[count], "number", headings.TOTALS) and not records.roles.keys() & {
            "event",
            "censored",
        }:
            records.caution(
                f"each row is read as so many failures at one age; if it is a total of running time, give "
                f"{column_option('exposure', records.handle(time))} {column_option('failures', records.handle(count))}"
            )


@dataclass(frozen=True)
class _PartFitter:
    records: Records
    options: LifetimeOptions
    laws: list[str]
    fixed: Params

    def lives(self, sample: Sample) -> Lives:
        return sample.lives.retaining(0) if self._renews(sample) else sample.lives

    def part(self, sample: Sample, lives: Lives, name: str = "") -> Part:
        options, is_partial = self.options, self.options.repair == "partial"
        if sample.layout == "totals" and not lives.failures and "rate" not in self.fixed:
            raise InputError(_upper_bound(float(lives.lower.sum())))
        covariates = read_covariates(self.records, options.conditions, sample.rows)
        covariates.check_failures(np.isfinite(lives.upper))
        if is_partial and not lives.entry.any():
            raise InputError(
                "no unit was seen to run after a repair, so nothing shows what a repair does; leave it out"
            )
        ranked, left_out = rank_laws(lives, self.laws, self.fixed, options.fit_location, covariates, is_partial)
        part = Part(lives, ranked, left_out, name, sample=sample, covariates=covariates)
        self.records.cautions += (f"{name}: " * bool(name) + caution for caution in self._cautions(part, sample))
        return part

    def groups(self, select: Selector, column: int) -> list[Part]:
        values, index = values_of(self.records, column)
        own, shared = index >= 0, index < 0
        if isinstance(select, History):
            bounds = np.isin(select.kinds, (Kind.START, Kind.END))
            shared = bounds & (not describes_assets(self.records, column, bounds))
            own = ~shared & (select.kinds != Kind.IGNORED)
        parts = []
        for value in self._counted(column, index[own]):
            try:
                sample = select((index == value) | shared)
                self.records.cautions += (f"{values[value]}: {caution}" for caution in sample.cautions)
                parts.append(self.part(sample, self.lives(sample), values[value]))
            except InputError as error:
                parts.append(Part(None, (), name=values[value], error=str(error)))
        return self._with_a_fit(parts)

    def modes(self, sample: Sample, column: int) -> list[Part]:
        lives, parts = self.lives(sample), []
        values, index = values_of(self.records, column, sample.rows)
        for value in self._counted(column, index[np.isfinite(lives.upper)]):
            own = lives.censoring(index != value)
            try:
                parts.append(self.part(sample, own, values[value]))
            except InputError as error:
                # The unit's life must count this mode too.
                constant = _PartFitter(
                    self.records,
                    self.options.model_copy(update={"conditions": [], "fit_location": False}),
                    ["exponential"],
                    {},
                )
                parts.append(replace(constant.part(sample, own, values[value]), error=str(error)))
                self.records.caution(f"{values[value]}: it has no fit of its own, so it counts with a constant hazard")
        return self._with_a_fit(parts)

    def _counted(self, column: int, index: Indices) -> list[int]:
        check_group_count(self.records, column, len(values := np.unique(index)))
        return list(values.tolist())

    def _with_a_fit(self, parts: list[Part]) -> list[Part]:
        if not parts:
            raise InputError("there is no failure in the records, so no life can be estimated; check the status column")
        return parts

    def _renews(self, sample: Sample) -> bool:
        return sample.layout == "history" and self.options.repair in (None, "new")

    def _cautions(self, part: Part, sample: Sample) -> Iterator[str]:
        best, failures = part.ranked[0], part.data.failures
        if (self.options.fit_location or "location" in self.fixed) and best.law != "weibull":
            yield (
                f"the best law is {best.law}, which has no location; name the law weibull to insist on one"
                + (f" ({part.left_out['weibull']})" if "weibull" in part.left_out else "")
            )
        if failures < FEW_FAILURES and best.estimate.surface.axes:
            yield (
                f"the estimate rests on only {failures:.0f} failure{'s' * (failures > 1)}; "
                "see how far it could move the decision with run --draws 200"
            )
        if sample.layout != "totals":
            yield from adequacy.misfit(part, len(self.laws) == 1)
        yield from adequacy.trend(part) if self._renews(sample) else adequacy.repair_doubt(part)


def _upper_bound(exposure: float) -> str:
    if not exposure:
        return "there is no exposure and no failure; check the totals"
    rate = -math.log(0.05) / exposure
    return (
        f"there is no failure in an exposure of {rounded(exposure, 8)}, so the rate has no estimate, but its one-sided "
        f"95% upper bound is {rounded(rate)} (a mean life of at least {rounded(1 / rate)}); to plan on the safe side, "
        f'give law = "exponential" and rate = {rounded(rate)}'
    )
