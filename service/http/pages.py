"""Rendering a console page. Everything is escaped, and nothing is loaded from elsewhere."""

from datetime import datetime
from urllib.parse import urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from ledger.numbers import plain
from ledger.rules.core.accounts import ACCOUNTS
from service.documents.formats import grouped, run_label
from service.http.access import Caller


def _url(path: str, **query: object) -> str:
    given = {
        name: argument.isoformat() if isinstance(argument, datetime) else argument
        for name, argument in query.items()
        if argument is not None
    }
    return f"{path}?{urlencode(given)}" if given else path


_SPELLINGS = {
    "afrr": "aFRR",
    "mfrr": "mFRR",
    **{acronym: acronym.upper() for acronym in ("fcr", "res", "tso", "chp", "etmear")},
}


def _words(name: str) -> str:
    words = [_SPELLINGS.get(word, word) for word in name.split("_")]
    return " ".join(words).replace("non ", "non-")


_templates = Environment(
    loader=PackageLoader("service.http"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
)
_templates.globals |= {"url": _url, "accounts": ACCOUNTS}
_templates.filters |= {
    "money": lambda amount: grouped(amount).replace("-", "−"),
    "plain": plain,
    "words": _words,
    "run_label": run_label,
}


def page(
    request: Request, name: str, caller: Caller | None, status: int = 200, **values: object
) -> HTMLResponse:
    template = _templates.get_template(f"{name}.html")
    return HTMLResponse(
        template.render(viewer=caller, signs_in=bool(request.app.state.tokens), **values), status
    )
