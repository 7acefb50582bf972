"""Who is asking, and whether they may."""

from dataclasses import dataclass
from hashlib import sha256
from ipaddress import ip_address
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from ledger.errors import UsageError
from service.runtime.settings import Settings

COOKIE = "ledger_token"
SHORTEST_TOKEN = 16


@dataclass(frozen=True)
class Caller:
    role: str
    participant: str | None = None

    def narrowed(self, participant: str | None) -> str | None:
        """The participant that a request is about. For a participant, that is always itself."""
        if self.participant and participant not in (None, self.participant):
            raise HTTPException(403, "a participant sees only its own data")
        return self.participant or participant


class Tokens:
    def __init__(self, settings: Settings) -> None:
        # By hash, so that the time a lookup takes says nothing about a token.
        self._callers: dict[bytes, Caller] = {}
        for number, entry in enumerate(settings.token_entries(), 1):
            token, role, participant = (*entry.split(":", 2), "", "")[:3]
            if role not in ("operator", "auditor", "participant") or bool(participant) != (
                role == "participant"
            ):
                raise UsageError(
                    f"token {number} must be TOKEN:operator, TOKEN:auditor or TOKEN:participant:ID"
                )
            if len(token) < SHORTEST_TOKEN or not token.isascii() or self.caller(token):
                raise UsageError(
                    f"token {number} must be unique, and at least {SHORTEST_TOKEN} ASCII characters"
                )
            self._callers[sha256(token.encode()).digest()] = Caller(role, participant or None)
        if (settings.tokens or settings.tokens_file) and not self:
            raise UsageError("the tokens setting holds no token")

    def __bool__(self) -> bool:
        return bool(self._callers)

    def caller(self, token: str) -> Caller | None:
        return self._callers.get(sha256(token.encode(errors="replace")).digest())


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ip_address(host or "").is_loopback
    except ValueError:
        return False


def _host_name(request: Request) -> str | None:
    try:
        return urlsplit(f"//{request.headers.get('host', '')}").hostname
    except ValueError:
        return None


def same_site(request: Request) -> None:
    """A page on another site can make a browser send a form here, with its access to loopback."""
    origin, site = request.headers.get("origin"), request.headers.get("sec-fetch-site")
    foreign = (
        site != "same-origin"
        if site
        else origin and origin.partition("://")[2] != request.headers.get("host")
    )
    if foreign:
        raise HTTPException(403, "cross-site writes are refused")


def _caller(
    request: Request,
    bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))],
) -> Caller:
    tokens: Tokens = request.app.state.tokens
    reads = request.method in ("GET", "HEAD")
    if not reads:
        same_site(request)
    if not tokens:
        # The name too: a hostile site can point its own at 127.0.0.1. And a proxy makes anyone look local.
        local = is_loopback(request.client and request.client.host) and is_loopback(
            _host_name(request)
        )
        if not local or {"forwarded", "x-forwarded-for"} & set(request.headers):
            raise HTTPException(403, "with no tokens configured, only loopback is served")
        return Caller("operator")
    token = bearer.credentials if bearer else request.cookies.get(COOKIE, "") if reads else ""
    if caller := tokens.caller(token):
        return caller
    raise HTTPException(401, "a valid bearer token is needed", {"WWW-Authenticate": "Bearer"})


Anyone = Annotated[Caller, Depends(_caller)]


def _staff(caller: Anyone) -> Caller:
    if caller.participant:
        raise HTTPException(403, "this is for operators and auditors")
    return caller


def _operator(caller: Anyone) -> Caller:
    if caller.role != "operator":
        raise HTTPException(403, "this is for operators")
    return caller


Staff = Annotated[Caller, Depends(_staff)]
Operator = Annotated[Caller, Depends(_operator)]
