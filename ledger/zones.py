"""Time zones from the pinned tzdata package, so that every host gets the same days."""

from collections.abc import Callable
from functools import cache
from importlib.resources import files
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError


class _PinnedZone(ZoneInfo):
    def __reduce__(self) -> tuple[Callable[[str], ZoneInfo], tuple[str]]:
        """A zone that was read from a file could not otherwise be copied or pickled."""
        return zone, (self.key,)


@cache
def zone(name: str) -> ZoneInfo:
    package = files("tzdata")
    if name not in (package / "zones").read_text().split():
        raise ZoneInfoNotFoundError(f"no time zone is called {name}")
    with (package / "zoneinfo" / name).open("rb") as file:
        return _PinnedZone.from_file(file, key=name)
