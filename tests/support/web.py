from contextlib import asynccontextmanager

import httpx

from service.http.server import Http
from service.runtime.settings import Settings


@asynccontextmanager
async def serving(workers, tokens, **settings):
    http = Http(Settings(http_port=0, tokens=tokens, **settings))
    async with (
        http.serving(workers),
        httpx.AsyncClient(base_url=http.url, timeout=60, trust_env=False) as client,
    ):
        yield client
