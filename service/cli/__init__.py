"""The `ledger` command."""

import gc
import os
import signal
import sys

from service.cli import auditing, calendar, deficits, demo, inputs, operating, rejected, reports, tariff  # noqa: F401  (they register commands)
from service.cli.app import app, normalised
from service.cli.failures import explained


def tune_garbage_collector() -> None:
    # A run makes millions of short-lived objects with no cycles. The default threshold would rescan them.
    gc.set_threshold(200_000, 20, 100)


def main() -> None:
    tune_garbage_collector()
    # As Ctrl-C does, so that embedded servers are stopped on the way out.
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, lambda *_: signal.raise_signal(signal.SIGINT))
    # The newcomer's command leads the help.
    app.registered_commands.sort(key=lambda command: command.rich_help_panel != demo.PANEL)
    try:
        with explained():
            app(normalised(sys.argv[1:]), prog_name="ledger")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
