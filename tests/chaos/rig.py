"""Real processes to break: PostgreSQL, a broker behind a relay, and two `serve` processes sharing the work."""

import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

from consumers.cluster import KafkaSettings
from service.embedded import free_port
from service.embedded.broker import embedded_broker
from service.embedded.postgres import EmbeddedPostgres
from tests.support.command import Command
from tests.support.proxy import Proxy
from tests.support.servers import scratch_folder

SESSION_S = 6


class BrokenPromiseError(Exception):
    pass


class Rig(ExitStack):
    def __init__(self, removed_safeguard=None):
        super().__init__()
        self._removed = [removed_safeguard] if removed_safeguard else []
        self.services = []

    def open(self):
        self.folder = self.enter_context(scratch_folder())
        self.postgres, self.postgres_port, broker_port = EmbeddedPostgres(self.folder), free_port(), free_port()
        self.postgres.start(self.postgres_port)
        self.callback(lambda: self.postgres.running and self.postgres.stop("immediate"))
        self.url = self.postgres.url
        self.relay = self.enter_context(Proxy(broker_port))
        address = self.enter_context(embedded_broker(port=broker_port, advertised_port=self.relay.port))
        self.kafka = KafkaSettings(address, partitions=2, session_timeout_ms=SESSION_S * 1000)
        self.ledger = Command(self.folder, database_url=self.url, http_port=0)
        self.ledger.use(self.kafka)
        self.callback(self._kill_all)
        self.services = [self._start(), self._start()]

    def _start(self):
        with (self.folder / "service.log").open("a") as log:
            line = [sys.executable, "-m", "tests.chaos.victim", self.folder, *self._removed]
            return subprocess.Popen(line, env=self.ledger.env, cwd=Path(__file__).parents[2], stdout=log, stderr=log)

    def _kill_all(self):
        for service in self.services:
            service.kill()
            service.wait()

    @property
    def log(self):
        return (self.folder / "service.log").read_text()

    def supervise(self):
        """Restart what was killed on purpose. Anything else has to recover by itself."""
        for number, service in enumerate(self.services):
            if service.poll() is not None:
                if not (self.folder / f"died-{service.pid}").exists():
                    raise BrokenPromiseError(f"a service ended by itself, with status {service.returncode}")
                self.services[number] = self._start()

    def wait_until(self, what, condition, timeout_s=240):
        deadline = time.monotonic() + timeout_s
        while not condition():
            if time.monotonic() > deadline:
                raise BrokenPromiseError(f"no recovery: still waiting for {what}")
            self.supervise()
            time.sleep(0.5)
        self.supervise()

    def kill(self, number):
        (self.folder / f"died-{self.services[number].pid}").touch()
        self.services[number].kill()
        self.services[number].wait()
        self.supervise()

    def terminate(self, number, *, restart):
        # Until it has logged, it may still be importing, with no signal handler yet.
        self.wait_until("the service to start", lambda: self._has_started(number))
        service = self.services[number]
        service.send_signal(signal.SIGTERM)
        if service.wait(120) != 0:
            raise BrokenPromiseError(f"SIGTERM gave status {service.returncode}")
        if restart:
            self.services[number] = self._start()

    def _has_started(self, number):
        return f"pid={self.services[number].pid}" in self.log
