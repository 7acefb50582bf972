"""The flags that say what a file does not, shared by the commands that read files."""

import inspect
from collections.abc import Callable, Coroutine
from dataclasses import fields
from decimal import Decimal
from functools import partial, wraps
from typing import Annotated, Any

import typer

from consumers.files.hints import Hints, encoding_named
from consumers.files.instants import zone_named
from consumers.files.numerals import canonical
from ledger.events.fields import read_number
from ledger.events.limits import REVISION

Command = Callable[..., Coroutine[Any, Any, None]]


def _parser(parse: Callable[[str], object]) -> Callable[[str], object]:
    def parsed(text: str) -> object:
        try:
            return parse(text)
        except ValueError as error:
            raise typer.BadParameter(str(error)) from None

    return parsed


def _price(text: str) -> str:
    return canonical(Decimal(read_number(text)))


_OPTIONS: dict[str, dict[str, Any]] = {
    "kind": {"help": "What the values are.", "case_sensitive": False},
    "entity": {"help": "Whose values they are, if the file names nobody.", "metavar": "ID"},
    "series": {"help": "Which price or system cost, such as imbalance, mfrr_up or losses."},
    "revision": {
        "help": "Replaces the file's own. A correction needs a higher one.",
        "min": 0,
        "max": REVISION,
    },
    "timezone": {
        "help": "Of times with no offset: CET, Europe/Athens, UTC, …",
        "parser": _parser(zone_named),
        "metavar": "ZONE",
    },
    "decimal": {"help": "The decimal mark.", "case_sensitive": False},
    "date_order": {"help": "Whether the day or the month comes first.", "case_sensitive": False},
    "encoding": {
        "help": "Of a file with no byte-order mark.",
        "parser": _parser(encoding_named),
        "metavar": "NAME",
    },
    "unit": {"help": "Of quantities that name none. Default: mwh.", "case_sensitive": False},
    "resolution": {"help": "The time that one row covers.", "case_sensitive": False},
    "sheet": {"help": "The workbook's sheet to read."},
    "price": {
        "help": "Of steps that have none, in €/MWh.",
        "parser": _parser(_price),
        "metavar": "EUR",
    },
    "flow": {
        "help": "The positive side of an EnergyAccount document: in for injection, out for offtake."
    },
    "area": {"help": "The area that XML documents must be for.", "metavar": "EIC"},
    "accept_ordered": {"help": "Record the ordered energy of an Activation document as activated."},
}


def with_file_flags(*only: str) -> Callable[[Command], Command]:
    """Replaces a command's `hints` parameter with a flag for each named field of Hints, or all."""
    return partial(_add_flags, only or tuple(_OPTIONS))


def _add_flags(names: tuple[str, ...], function: Command) -> Command:
    @wraps(function)
    async def run(**given: Any) -> None:
        hints = Hints(**{name: given.pop(name) for name in names})
        await function(hints=hints, **given)

    signature = inspect.signature(function)
    parameters = [
        parameter for parameter in signature.parameters.values() if parameter.name != "hints"
    ]
    for hint in fields(Hints):
        if hint.name not in names:
            continue
        flag = "--" + hint.name.replace("_", "-")
        option = typer.Option(
            flag, rich_help_panel="CSV, XLSX and XML files", **_OPTIONS[hint.name]
        )
        parameters.append(
            inspect.Parameter(
                hint.name,
                inspect.Parameter.KEYWORD_ONLY,
                default=hint.default,
                annotation=Annotated[hint.type, option],
            )
        )
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
