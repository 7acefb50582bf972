"""A database URL as libpq reads it. asyncpg takes unknown parameters for server settings."""

from typing import NamedTuple
from urllib.parse import unquote

from ledger.errors import UsageError

# asyncpg cannot probe a silent peer, so the server is asked to. Without that, a firewall may drop
# idle connections.
_KEEPALIVES = {"keepalives_idle": 30, "keepalives_interval": 10, "keepalives_count": 3}
_NUMBERS = ("connect_timeout", "keepalives", "tcp_user_timeout", *_KEEPALIVES)
_WITHOUT_EFFECT = ("fallback_application_name", "load_balance_hosts", "sslcompression", "sslsni")
_NOT_OFFERED = ("channel_binding", "gssencmode")


class DatabaseUrl(NamedTuple):
    dsn: str
    connect_timeout_s: int
    server_settings: dict[str, int]


def parse_url(url: str) -> DatabaseUrl:
    address, _, query = url.replace("postgresql+asyncpg://", "postgresql://", 1).partition("?")
    kept = []
    numbers = {"connect_timeout": 0, **_KEEPALIVES}
    for parameter in filter(None, query.split("&")):
        name, _, value = map(unquote, parameter.partition("="))
        if name in _NUMBERS:
            if not (value.isascii() and value.isdigit()):
                raise UsageError(f"{name} in the database URL must be a whole number")
            numbers[name] = int(value)
        elif name in _NOT_OFFERED:
            if value == "require":
                raise UsageError(f"{name}=require cannot be honoured; use sslmode=verify-full")
        elif name not in _WITHOUT_EFFECT:
            kept.append(parameter)
    keepalives = {f"tcp_{name}": numbers[name] for name in _KEEPALIVES}
    dsn = f"{address}?{'&'.join(kept)}" if kept else address
    return DatabaseUrl(dsn, numbers["connect_timeout"] or 10, keepalives)
