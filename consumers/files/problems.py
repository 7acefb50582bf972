"""Why a file is refused, and the bounds on what a file may ask for."""

from ledger.errors import LedgerError

# A national week of metering is half a million values, in about 25 MB of CSV.
FILE_BYTES = 100_000_000
UNPACKED_BYTES = 400_000_000
CELLS = 10_000_000
XML_ELEMENTS = 3_000_000
VALUES = 3_000_000


class FileError(LedgerError):
    """`where` is a file, file:line or file:sheet!row. `flag` is an option that settles it."""

    def __init__(self, where: str, cause: str, flag: str | None = None) -> None:
        advice = f"; give {flag}" if flag else ""
        super().__init__(f"{where}: {cause}{advice}")
        self.where = where
        self.cause = cause
        self.flag = flag

    def __reduce__(self) -> tuple[object, ...]:
        return FileError, (self.where, self.cause, self.flag)
