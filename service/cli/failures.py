"""Failures that are no defect get one line naming the cause, and an exit status."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

from pydantic import ValidationError

from ledger.errors import LedgerError, UsageError
from ledger.log.batch import ArchiveError
from ledger.log.database import DATABASE_ERRORS, cause_of
from ledger.rules.core.refusals import RefusalError
from service.cli.app import EXIT_FAULT, EXIT_TURNED_DOWN, EXIT_USAGE, settings
from service.runtime.logs import redact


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
        problems = (
            f"LEDGER_{str(problem['loc'][0]).upper()}: {problem['msg']}"
            for problem in error.errors()
        )
        _fail(EXIT_USAGE, "; ".join(problems))
    except DATABASE_ERRORS as error:
        if isinstance(error, OSError) and error.filename:
            _fail(EXIT_FAULT, f"{error.filename}: {error.strerror}")
        _fail(EXIT_FAULT, cause_of(error))
