"""aiokafka raises on a header name that is not UTF-8, before we see the record, and the partition would stall.

It has no hook for this. So its fetcher gets a record reader that falls back, for such a batch alone, on
aiokafka's own pure-Python one with lenient decoding. This is why its version is held to 0.14.
"""

from collections.abc import Iterator
from typing import Any

from aiokafka.consumer import fetcher
from aiokafka.record.default_records import _DefaultRecordBatchPy
from aiokafka.record.memory_records import MemoryRecords


class _LenientBytes(bytearray):
    def __getitem__(self, index: Any) -> Any:
        part = super().__getitem__(index)
        return _LenientBytes(part) if isinstance(index, slice) else part

    def decode(self, encoding: str = "utf-8", errors: str = "surrogateescape") -> str:
        return super().decode(encoding, errors)


class _Batch:
    def __init__(self, batch: Any, response: bytes, number: int) -> None:
        self._batch, self._response, self._number = batch, response, number

    def __getattr__(self, name: str) -> Any:
        return getattr(self._batch, name)

    def __next__(self) -> Any:
        return next(self._batch)

    def __iter__(self) -> Iterator[Any]:
        try:
            yield from self._batch
        except UnicodeDecodeError:
            # From the batch's start: the fetcher skips the offsets that it has had.
            start = end = 0
            for _ in range(self._number):
                # A batch opens with its offset in 8 bytes, and the length of the rest in 4.
                start, end = end, end + 12 + int.from_bytes(self._response[end + 8 : end + 12])
            slow = _DefaultRecordBatchPy(self._response[start:end])
            slow._maybe_uncompress()
            slow._buffer = _LenientBytes(slow._buffer)
            yield from slow


class _Records:
    def __init__(self, response: bytes) -> None:
        self._response, self._records, self._taken = response, MemoryRecords(response), 0
        self.has_next, self.size_in_bytes = self._records.has_next, self._records.size_in_bytes

    def next_batch(self) -> _Batch:
        self._taken += 1
        return _Batch(self._records.next_batch(), self._response, self._taken)


def tolerate_bad_header_names() -> None:
    fetcher.MemoryRecords = _Records
