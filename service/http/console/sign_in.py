"""Signing in keeps the token in a cookie, which can only read."""

import re
from urllib.parse import parse_qs

from fastapi import Request
from fastapi.responses import RedirectResponse, Response

from service.http.access import COOKIE, same_site
from service.http.console.pages import page, pages_router
from service.http.events import read_body

router = pages_router()
_OWN_PAGE = re.compile(r"/(?:[a-z][\w/.-]*)?(?:\?[!-~]*)?", re.ASCII)  # never another site's


@router.post("/login")
async def log_in(request: Request) -> Response:
    same_site(request)
    body = await read_body(request, 4_096)
    form = parse_qs(body.decode(errors="replace"))
    token = form["token"][0].strip() if "token" in form else ""
    wanted = form.get("next", [""])[0]
    wanted = wanted if _OWN_PAGE.fullmatch(wanted) else "/"
    caller = request.app.state.tokens.caller(token)
    if not caller:
        return page(request, "login", None, 401, failed=True, wanted=wanted)
    has_pages = caller.role not in ("clearing_house", "publisher")
    response = RedirectResponse(wanted if has_pages else "/docs", 303)
    secure = "https" in (request.url.scheme, request.headers.get("x-forwarded-proto"))
    response.set_cookie(COOKIE, token, httponly=True, samesite="strict", secure=secure)
    return response


@router.post("/logout")
async def log_out(request: Request) -> Response:
    same_site(request)
    response = RedirectResponse("/", 303)
    response.delete_cookie(COOKIE)
    return response
