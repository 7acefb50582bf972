"""A TCP relay on loopback in front of a real server. It can be cut, and can end TLS."""

import asyncio
import threading
from contextlib import suppress

from service.embedded import LOOPBACK


class Proxy:
    """With `postgres`, TLS starts as that protocol has it: on the client's request."""

    def __init__(self, target_port, tls=None, postgres=False):
        self._target_port, self._tls, self._postgres = target_port, tls, postgres
        self._loop, self._transports, self._cut = asyncio.new_event_loop(), set(), False
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)

    def __enter__(self):
        self._thread.start()
        self._server = self._call(
            asyncio.start_server(self._relay, LOOPBACK, ssl=None if self._postgres else self._tls)
        )
        self.port = self._server.sockets[0].getsockname()[1]
        return self

    def __exit__(self, *_):
        self._call(self._close())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def cut(self):
        self._cut = True
        self._loop.call_soon_threadsafe(lambda: [transport.abort() for transport in list(self._transports)])

    def restore(self):
        self._cut = False

    def _call(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result()

    async def _close(self):
        self._server.close()
        self.cut()
        await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()}, return_exceptions=True)

    async def _relay(self, reader, writer):
        transports = {writer.transport}
        self._transports |= transports
        with suppress(OSError, EOFError):
            if self._postgres:
                await reader.readexactly(8)
                writer.write(b"S")
                await writer.start_tls(self._tls)
            from_server, to_server = await asyncio.open_connection(LOOPBACK, self._target_port)
            transports.add(to_server.transport)
            self._transports |= transports
            if not self._cut:
                await asyncio.gather(_pump(reader, to_server), _pump(from_server, writer))
        for transport in transports:
            transport.abort()
        self._transports -= transports


async def _pump(reader, writer):
    with suppress(OSError):
        while data := await reader.read(1 << 18):
            writer.write(data)
            await writer.drain()
    writer.close()
