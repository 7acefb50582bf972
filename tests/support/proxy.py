"""A TCP relay on loopback in front of a real server. It can be cut, and can end TLS."""

import asyncio
import struct
import threading
from contextlib import suppress

from service.embedded import LOOPBACK

SASL_HANDSHAKE, API_VERSIONS, SASL_AUTHENTICATE = 17, 18, 36


class Proxy:
    """With `postgres`, TLS starts as that protocol has it: on the client's request.

    With `sasl_plain`, a user name and password, it demands them as a Kafka broker would.
    """

    def __init__(self, target_port, tls=None, postgres=False, sasl_plain=None):
        self._sasl_plain = sasl_plain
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
            if not self._cut and await self._logs_in(reader, writer, from_server, to_server):
                await asyncio.gather(_pump(reader, to_server), _pump(from_server, writer))
        for transport in transports:
            transport.abort()
        self._transports -= transports

    async def _logs_in(self, reader, writer, from_server, to_server):
        while self._sasl_plain:
            request = await _frame(reader)
            api, version, correlation = struct.unpack_from(">hh4s", request, 4)
            if api == API_VERSIONS:
                to_server.write(request)
                writer.write(await _frame(from_server))
                continue
            if api == SASL_HANDSHAKE:
                answer = struct.pack(">hih5s", 0, 1, 5, b"PLAIN")
            elif api == SASL_AUTHENTICATE and request.endswith("\0".join(["", *self._sasl_plain]).encode()):
                answer = struct.pack(">hhi", 0, -1, 0) + bytes(8 * version)
            else:
                return False
            writer.write(struct.pack(">i", 4 + len(answer)) + correlation + answer)
            if api == SASL_AUTHENTICATE:
                break
        return True


async def _frame(reader):
    size = await reader.readexactly(4)
    return size + await reader.readexactly(int.from_bytes(size))


async def _pump(reader, writer):
    with suppress(OSError):
        while data := await reader.read(1 << 18):
            writer.write(data)
            await writer.drain()
    writer.close()
