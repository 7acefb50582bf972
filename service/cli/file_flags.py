"""The flags that say what a file does not, shared by the commands that read files."""

import inspect
from collections.abc import Callable, Coroutine
from dataclasses import fields
from functools import partial, wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from consumers.files.hints import Hints, encoding_named
from consumers.files.instants import zone_named
from consumers.files.numerals import price_named
from consumers.files.profiles import with_profile
from ledger.events.limits import REVISION
from service.cli.file_sources import refusing

Command = Callable[..., Coroutine[Any, Any, None]]
_PANEL = "Tables and XML documents"


def _parser(parse: Callable[[str], object]) -> Callable[[str], object]:
    def parsed(text: str) -> object:
        try:
            return parse(text)
        except ValueError as error:
            raise typer.BadParameter(str(error)) from None

    return parsed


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
    "price_unit": {"help": "Of prices that name none. Default: eur/mwh.", "case_sensitive": False},
    "resolution": {
        "help": "The time that one row covers. With mixed, an hour's only row covers the hour.",
        "case_sensitive": False,
    },
    "stamps": {"help": "Whether a row's time starts or ends its period.", "case_sensitive": False},
    "readings": {
        "help": "Whether metering is each period's energy, or a running total.",
        "case_sensitive": False,
    },
    "column": {
        "help": "By heading or number, as in 'Supply=entity' or '3=metered kWh'. Repeatable.",
        "metavar": "COLUMN=MEANING",
    },
    "ignore": {"help": "A column that makes no difference. Repeatable.", "metavar": "COLUMN"},
    "only": {"help": "Take just the rows with this value. Repeatable.", "metavar": "COLUMN=VALUE"},
    "zeros_unpublished": {"help": "Where both mFRR prices are zero, none was published."},
    "sheet": {"help": "The workbook's sheet to read."},
    "price": {
        "help": "Of steps that have none, in €/MWh.",
        "parser": _parser(price_named),
        "metavar": "EUR",
    },
    "flow": {"help": "The positive side of a meter with two: in for injection, out for offtake."},
    "area": {"help": "The area that a file must be for, if it names one.", "metavar": "EIC"},
    "accept_ordered": {"help": "Record the ordered energy of an Activation document as activated."},
}


def with_file_flags(*only: str) -> Callable[[Command], Command]:
    """Replaces a command's `hints` parameter with a flag for each named field of Hints, or all."""
    return partial(_add_flags, only or tuple(_OPTIONS))


def _add_flags(names: tuple[str, ...], function: Command) -> Command:
    @wraps(function)
    async def run(**given: Any) -> None:
        hints = Hints(**{name: given.pop(name) for name in names})
        if profile := given.pop("profile", None):
            with refusing():
                hints = with_profile(hints, profile)
        await function(hints=hints, **given)

    signature = inspect.signature(function)
    parameters = [
        parameter for parameter in signature.parameters.values() if parameter.name != "hints"
    ]
    for hint in fields(Hints):
        if hint.name not in names:
            continue
        flag = "--" + hint.name.replace("_", "-")
        option = typer.Option(flag, rich_help_panel=_PANEL, **_OPTIONS[hint.name])
        parameters.append(
            inspect.Parameter(
                hint.name,
                inspect.Parameter.KEYWORD_ONLY,
                default=hint.default,
                annotation=Annotated[hint.type, option],
            )
        )
    if "column" in names:
        saved = typer.Option(
            exists=True, dir_okay=False, rich_help_panel=_PANEL, help="A TOML file of these flags."
        )
        annotation = Annotated[Path | None, saved]
        parameters.append(
            inspect.Parameter(
                "profile", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
            )
        )
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
