"""Failures that are no defect get one line naming the cause, and an exit status."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

from pydantic import ValidationError

from ledger.errors import LedgerError, UsageError
from ledger.log.batch import ArchiveError
from ledger.log.database import DATABASE_ERRORS
from ledger.rules.core.refusals import RefusalError
from service.cli.app import EXIT_FAULT, EXIT_TURNED_DOWN, EXIT_USAGE, settings
from service.logs import redact


def _fail(status: int, message: str) -> NoReturn:
    with suppress(ValidationError):
        message = redact(message, settings().secrets())
    print(f"ledger: {message}", file=sys.stderr)
    sys.exit(status)


@contextmanager
def explained() -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except UsageError as error:
        _fail(EXIT_USAGE, str(error))
    except RefusalError as error:
        _fail(EXIT_TURNED_DOWN, f"refused ({error.code}): {error}")
    except (LedgerError, ArchiveError) as error:
        _fail(EXIT_FAULT, str(error))
    except ValidationError as error:
        if error.title != "Settings":
            raise
        problems = (f"LEDGER_{str(own['loc'][0]).upper()}: {own['msg']}" for own in error.errors())
        _fail(EXIT_USAGE, "; ".join(problems))
    except TimeoutError:
        _fail(EXIT_FAULT, "PostgreSQL or Kafka did not answer in time")
    except DATABASE_ERRORS as error:
        if isinstance(error, OSError) and error.filename:
            _fail(EXIT_FAULT, f"{error.filename}: {error.strerror}")
        _fail(EXIT_FAULT, f"PostgreSQL cannot be used: {getattr(error, 'orig', None) or error}")
    except Exception as error:
        # By name, so that commands without Kafka need not import it.
        if not type(error).__module__.startswith("aiokafka"):
            raise
        _fail(EXIT_FAULT, f"Kafka cannot be used: {error}")
