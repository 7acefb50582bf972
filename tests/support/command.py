"""The `ledger` command, run as a user would."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager


class Command:
    def __init__(self, folder, **settings):
        self.folder = folder
        self.env = {name: value for name, value in os.environ.items() if not name.startswith("LEDGER_")}
        self.configure(**{"http_port": 0, **settings})

    def configure(self, **settings):
        self.env |= {f"LEDGER_{name.upper()}": str(value) for name, value in settings.items()}

    def use(self, kafka):
        self.configure(
            kafka_bootstrap=kafka.bootstrap,
            kafka_group=kafka.group,
            topic_prefix=kafka.prefix,
            kafka_partitions=kafka.partitions,
            kafka_session_timeout_ms=kafka.session_timeout_ms,
        )

    def __call__(self, *arguments, status=0):
        done = subprocess.run(
            self._line(arguments), env=self.env, cwd=self.folder, capture_output=True, text=True, timeout=240
        )
        assert status in (None, done.returncode), done.stdout + done.stderr
        assert "Traceback" not in done.stderr, done.stderr
        return done

    def json(self, *arguments, status=0):
        return json.loads(self(*arguments, "--json", status=status).stdout)

    def postings(self):
        return [json.loads(line) for line in self("postings", "--json").stdout.splitlines()]

    @contextmanager
    def serving(self, *arguments):
        """Yields a function that gives the output so far. The service has to end cleanly on SIGTERM."""
        path = self.folder / "service.log"
        with path.open("w") as log:
            line = self._line(arguments or ["serve"])
            service = subprocess.Popen(line, env=self.env, cwd=self.folder, stdout=log, stderr=log)
        try:
            yield path.read_text
        finally:
            service.terminate()
            try:
                assert service.wait(90) == 0, path.read_text()
            finally:
                service.kill()

    def _line(self, arguments):
        return [sys.executable, "-m", "service", *map(str, arguments)]


def wait_for(condition, timeout_s=90):
    deadline = time.monotonic() + timeout_s
    while not (found := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.1)
    return found
