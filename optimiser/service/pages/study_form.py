"""A form made from a policy's tables, and the study file that it stands for."""

import re
import types
import typing
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import tomli_w
from pydantic.fields import FieldInfo

from optimiser.authoring.example import example_of, on_example
from optimiser.core.contract.vectors import by_parameter
from optimiser.core.messages.diagnostics import screened
from optimiser.core.messages.errors import InputError, OptimiserError
from optimiser.core.tables import Table, plain, read_table
from optimiser.core.terms import Durations
from optimiser.core.units import Units
from optimiser.evaluation import space_of
from optimiser.models import Lifetime
from optimiser.models.lifetime import FITTABLE
from optimiser.models.lifetime.base import LAWS
from optimiser.models.lifetime.uncertain import POSTERIOR
from optimiser.models.units import can_be_fitted
from optimiser.problems import registry
from optimiser.problems.registry import Plugin
from optimiser.problems.typed import with_typed_values
from optimiser.service.jobs.files import upload_id
from optimiser.service.pages.fields import Field, as_text, label_of, parsed_toml

TITLES = {
    "units": "Units",
    "lifetime": "How long it lasts",
    "wear": "How it wears",
    "costs": "What things cost",
    "durations": "Time out of service",
    "current": "What you do today",
}
HELPS = {
    "units": "Give every time and cost below in these units. With them, the answer is also given for a year.",
    "lifetime": "The distribution of the time to failure.",
    "durations": "How long each job stops the unit. With these, the answer gives the availability.",
    "current": "Give today's settings, or the word never, to see what a change would save.",
}
LABELS = {
    "lifetime.law": "Distribution",
    "units.time": "Unit of time",
    "units.per_year": "Use in a year",
    "units.wear": "Unit of wear",
}
KEPT_BESIDE_RECORDS = ("law", "failures", "failure_level", "initial")
"""Any other number beside the records would be held fixed, and not fitted."""
FROM_NUMBERS, FROM_RECORDS = "numbers", "records"


@dataclass
class Group:
    """The fields of one table."""

    table: str
    help: str
    is_expected: bool
    fields: list[Field]
    kind: type[Table] | None = None
    origin: Field | None = None
    """The choice between numbers and records, if the table can be fitted."""
    records: Field | None = None
    """The upload's id, if it is to be."""

    @property
    def title(self) -> str:
        return TITLES.get(self.table, label_of(self.table))

    @property
    def is_used(self) -> bool:
        return bool(self.records) or any(field.text and not field.changes_form for field in self.fields)


class StudyForm:
    """`texts` holds what was typed, by dotted key. `more` is TOML for whatever has no field."""

    def __init__(self, plugin: Plugin, texts: Mapping[str, str]) -> None:
        self.plugin, self._texts, self.example = plugin, texts, example_of(plugin)
        kinds: dict[str, type[Table]] = {"units": Units, **plugin.tables}
        kinds.setdefault("durations", Durations)
        groups = [self._group(name, kind) for name, kind in kinds.items()]
        groups += [] if "current" in kinds else [self._current()]
        self.groups = sorted((group for group in groups if group.fields), key=lambda group: not group.is_expected)
        self.name = Field("name", "Name", "what to call it among the stored studies", texts.get("name", ""))
        more_help = "any other tables and keys of a study file, such as [constraints] or [space]"
        self.more = Field("more", "More of the study file", more_help, texts.get("more", ""))
        self.compares = bool(texts.get("compare"))
        self.errors: list[str] = []

    @classmethod
    def of_source(cls, plugin: Plugin, source: Mapping[str, Any]) -> "StudyForm":
        tables = {name: plain(values) for name, values in source.items() if isinstance(values, Mapping)}
        compares = isinstance(source.get("policy"), list) and len(source["policy"]) > 1
        texts = {"name": source.get("name", ""), "compare": "on" if compares else ""}
        today = tables.get("current", {})
        is_today_shown = today.get("policy", plugin.name) == plugin.name and len(today) > 1
        for name, values in tables.items():
            id = upload_id(values.get("data"))
            if id:
                texts |= {f"origin.{name}": FROM_RECORDS, f"{name}.data": id, f"{name}.law": ""}
                del values["data"]
            if name != "current" or is_today_shown:
                texts |= {key: as_text(value) for key, value in _dotted(values, name)}
        form = cls(plugin, texts)
        for key in {"current.policy", *(field.name for field in form.fields)} & texts.keys():
            _remove(tables, key.split("."))
        rest = {"tags": source["tags"]} if source.get("tags") else {}
        form.more.text = tomli_w.dumps({**rest, **{name: values for name, values in tables.items() if values}})
        return form

    @property
    def fields(self) -> list[Field]:
        return [field for group in self.groups for field in group.fields]

    @property
    def faulty(self) -> list[Field]:
        records = [group.records for group in self.groups if group.records]
        return [field for field in [*records, *self.fields, self.name, self.more] if field.error]

    def source(self) -> dict[str, Any]:
        """The study file, as a mapping. Any field that is at fault gets its error."""
        source: dict[str, Any] = {}
        try:
            source = parsed_toml(self.more.text)
        except InputError as error:
            self.more.error = str(error)
        for group in self.groups:
            if group.is_used or self._is_required(group.table):
                given = source.get(group.table, {})
                given = given if isinstance(given, dict) else {}
                source[group.table] = self._values(group, given, source.get("units", {}))
        if "current" in source and "current" not in self.plugin.tables and isinstance(source["current"], dict):
            source["current"].setdefault("policy", self.plugin.name)
        policy = [self.plugin.name, "all"] if self.compares else self.plugin.name
        return {**source, "name": self.name.text or self.plugin.name, "policy": policy}

    def blame(self, message: str) -> None:
        """Put each part of an error beside the field whose key it begins with, or else the whole above the form."""
        by_key = {field.name: field for field in [*self.fields, self.name]}
        by_key |= {group.records.name: group.records for group in self.groups if group.records}
        keys = "|".join(map(re.escape, by_key))
        for part in re.split(rf"; (?=(?:{keys})[ :])", message):
            match = re.match(rf"({keys})[ :]", part)
            if match is None:
                self.errors.append(part)
            elif not by_key[match[1]].error:
                complaint = part.removeprefix(match[1]).removeprefix(": ").replace(" and no quotes", "")
                by_key[match[1]].error = f"this{complaint}" if complaint.startswith(" ") else complaint

    def _values(self, group: Group, given: dict[str, Any], units: Any) -> dict[str, Any]:
        values = dict(given)
        for field in group.fields:
            *steps, key = field.name.split(".")[1:]
            try:
                if field.text:
                    _nested(values, steps)[key] = field.value
            except InputError as error:
                field.error = str(error)
        if group.records:
            values["data"] = {"file": group.records.text}
            group.records.error = "" if group.records.text else "choose the file of records"
        elif group.kind:
            own = {field.name.split(".")[1] for field in group.fields}
            # The costs may serve other policies too.
            judged = {key: value for key, value in values.items() if key in own or group.table != "costs"}
            try:
                with screened(lambda diagnostic: False):
                    converted = with_typed_values({"units": units, group.table: judged})[group.table]
                read_table(group.kind, group.table, converted)
            except InputError as error:
                self.blame(str(error))
        return values

    def _is_required(self, table: str) -> bool:
        has_stand_in = table == "lifetime" and bool(self._texts.get("more"))
        return table in self.plugin.tables and self.plugin.policy.model_fields[table].is_required() and not has_stand_in

    def _group(self, table: str, kind: type[Table]) -> Group:
        example = self.example.get(table, {})
        is_expected = table == "units" or table in self.example or self._is_required(table)
        help = HELPS.get(table, " ".join((kind.__doc__ or "").strip().split("\n\n")[0].split()))
        group = Group(table, help, is_expected, list(self._fields(table, kind, example)), kind)
        if table == "units" and "wear" not in self.plugin.tables:
            group.fields = [field for field in group.fields if field.name != "units.wear"]
        if kind is Lifetime and not self.plugin.policy.hidden_failures:
            group.fields = [field for field in group.fields if field.name != f"{table}.failures"]
        if can_be_fitted(table):
            choices = {FROM_NUMBERS: "I know the numbers", FROM_RECORDS: "Fit them to my records"}
            chosen = self._texts.get(f"origin.{table}", FROM_NUMBERS)
            group.origin = Field(f"origin.{table}", "Where from", text=chosen, choices=choices, changes_form=True)
            if chosen == FROM_RECORDS:
                self._for_records(group)
        return group

    def _for_records(self, group: Group) -> None:
        key, is_lifetime = f"{group.table}.data", group.table == "lifetime"
        content = "lives or work orders" if is_lifetime else "readings, each with its unit and time"
        group.records = Field(key, "Records", f"a CSV file or a workbook of {content}", self._texts.get(key, ""), True)
        group.fields = [field for field in group.fields if field.name.split(".")[1] in KEPT_BESIDE_RECORDS]
        for field in group.fields:
            if field.name == "lifetime.law":
                field.choices = {"": "Whichever fits best", **{law: law.capitalize() for law in FITTABLE}}
                field.changes_form = False
        if is_lifetime:
            help, text = "the day on which the units in service were still running", self._texts.get("lifetime.as_of")
            group.fields.append(Field("lifetime.as_of", "Date of the export", help, text or "", is_date=True))

    def _fields(self, prefix: str, kind: type[Table], example: Mapping[str, Any]) -> Iterator[Field]:
        own = [key for key, text in self._texts.items() if text and key.startswith(f"{prefix}.")]
        typed = {key.removeprefix(f"{prefix}."): self._texts[key] for key in own}
        choosers = {key: typed.get(key, value) for key, value in example.items() if isinstance(value, str)}
        if kind is Lifetime:
            choosers["law"] = typed.get("law", example.get("law", "weibull"))
            choosers |= {POSTERIOR: typed[POSTERIOR]} if POSTERIOR in typed else {}
        variant = kind
        with suppress(ValueError):
            variant = kind.variant({**example, **choosers}) if example or choosers else kind
        for key, info in variant.model_fields.items():
            nested = registry.table_class(info.annotation)
            if nested and (example.get(key) or info.is_required()):
                yield from self._fields(f"{prefix}.{key}", nested, example.get(key) or {})
                continue
            field = self._field(f"{prefix}.{key}", info, example.get(key))
            if key == "law" and kind is Lifetime:
                laws = dict.fromkeys(["weibull", *LAWS, choosers["law"]])
                field.choices, field.text = {law: law.capitalize() for law in laws}, choosers["law"]
                field.help, field.changes_form = "", True
            if key == POSTERIOR and kind is Lifetime:
                field.label, field.help = "Uncertainty", "what the records left uncertain about these numbers"
                field.choices = {field.text: "Allow for it, as before", "": "Take the numbers as exact"}
            if key == "rate" and choosers.get("law") == "exponential" and kind is Lifetime:
                field.required, name = False, f"{prefix}.mtbf"
                yield Field(name, "MTBF", "the mean life; give this or the rate", self._texts.get(name, ""))
            yield field

    def _field(self, name: str, info: FieldInfo, example: Any) -> Field:
        options = list(_options(info.annotation))
        choices = [as_text(value) for option in options for value in _literals(option)]
        is_choice = all(option is type(None) or _literals(option) for option in options)
        default = None if info.is_required() or info.default_factory else plain(info.default)
        field = Field(
            name,
            LABELS.get(name, label_of(name.partition(".")[2])),
            " ".join((info.description or "").split()),
            self._texts.get(name, as_text(example) if is_choice else ""),
            required=info.is_required(),
            placeholder=as_text(default) if example is None else f"e.g. {as_text(example)}",
            is_text=str in options and all(option in (str, type(None)) for option in options),
        )
        if is_choice:
            unset = f"{as_text(default)} (the default)" if default is not None else "Not stated"
            field.choices = {"": unset, **{choice: choice for choice in choices}}
        return field

    def _current(self) -> Group:
        fields = []
        with suppress(OptimiserError):
            space = space_of(self.plugin.name, on_example(self.plugin))
            for name, numbers in by_parameter(space).items():
                key = f"current.{name}"
                fields.append(Field(key, label_of(space[numbers[0]].help or name), "", self._texts.get(key, "")))
        return Group("current", HELPS["current"], False, fields)


def _options(annotation: Any) -> Iterator[Any]:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Annotated:
        yield from _options(arguments[0])
    elif origin in (typing.Union, types.UnionType):
        for argument in arguments:
            yield from _options(argument)
    else:
        yield annotation


def _literals(option: Any) -> tuple[Any, ...]:
    if option is bool:
        return True, False
    return typing.get_args(option) if typing.get_origin(option) is typing.Literal else ()


def _dotted(values: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """A nested table is given both whole and by its keys, since it may have a field of either kind."""
    for key, value in values.items():
        yield f"{prefix}.{key}", value
        if isinstance(value, Mapping):
            yield from _dotted(value, f"{prefix}.{key}")


def _nested(values: dict[str, Any], steps: list[str]) -> dict[str, Any]:
    for step in steps:
        if not isinstance(values.get(step), dict):
            values[step] = {}
        values = values[step]
    return values


def _remove(values: dict[str, Any], steps: list[str]) -> None:
    first, *rest = steps
    if rest and isinstance(values.get(first), dict):
        _remove(values[first], rest)
    if not rest or values.get(first) == {}:
        values.pop(first, None)
