"""Signing in keeps the token in a cookie, which can only read."""

from urllib.parse import parse_qs

from fastapi import Request
from fastapi.responses import RedirectResponse, Response

from service.http.access import COOKIE, same_site
from service.http.console.pages import page, pages_router
from service.http.events import read_body

router = pages_router()


@router.post("/login")
async def log_in(request: Request) -> Response:
    same_site(request)
    body = await read_body(request, 4_096)
    form = parse_qs(body.decode(errors="replace"))
    token = form["token"][0].strip() if "token" in form else ""
    if not request.app.state.tokens.caller(token):
        return page(request, "login", None, 401, failed=True)
    response = RedirectResponse("/", 303)
    secure = "https" in (request.url.scheme, request.headers.get("x-forwarded-proto"))
    response.set_cookie(COOKIE, token, httponly=True, samesite="strict", secure=secure)
    return response


@router.post("/logout")
async def log_out(request: Request) -> Response:
    same_site(request)
    response = RedirectResponse("/", 303)
    response.delete_cookie(COOKIE)
    return response
