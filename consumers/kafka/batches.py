"""From the bytes of a fetch to the committed records in them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from aiokafka import ConsumerRecord, TopicPartition
from aiokafka.consumer.fetcher import READ_COMMITTED, PartitionRecords
from aiokafka.record.default_records import _DefaultRecordBatchPy
from aiokafka.record.memory_records import MemoryRecords

from consumers.kafka.errors import in_words


class Fetched(NamedTuple):
    records: list[ConsumerRecord]
    next_offset: int  # past transaction markers and aborted records too
    unreadable: str | None = None  # why the batch at `next_offset` cannot be read


def unpack(
    partition: TopicPartition, offset: int, data: bytes, aborted: list[tuple[int, int]] | None
) -> Fetched:
    reader = PartitionRecords(
        partition, _Batches(data), aborted, offset, None, None, True, READ_COMMITTED
    )
    records = []
    try:
        for record in reader:
            records.append(record)
    except Exception as error:  # each codec has errors of its own
        return Fetched(records, reader.next_fetch_offset, in_words(error))
    return Fetched(records, reader.next_fetch_offset)


# aiokafka raises on a header name that is not UTF-8, before we see the record. For such a batch
# alone, the classes below fall back on its pure-Python reader with lenient decoding. This is why it
# is held to 0.14.


class _Batches:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self._batches = MemoryRecords(data)
        self._start = 0
        self.has_next = self._batches.has_next

    def next_batch(self) -> "_Batch":
        # A batch opens with its offset in 8 bytes, and the length of the rest in 4.
        start = self._start
        self._start += 12 + int.from_bytes(self._data[start + 8 : start + 12])
        return _Batch(self._batches.next_batch(), memoryview(self._data)[start : self._start])


class _Batch:
    def __init__(self, batch: Any, data: memoryview) -> None:
        self._batch, self._data = batch, data

    def __getattr__(self, name: str) -> Any:
        return getattr(self._batch, name)

    def __next__(self) -> Any:
        return next(self._batch)

    def __iter__(self) -> Iterator[Any]:
        try:
            yield from self._batch
        except UnicodeDecodeError:
            # From the batch's start: the reader skips the offsets that it has had.
            lenient = _DefaultRecordBatchPy(self._data)
            lenient._maybe_uncompress()
            lenient._buffer = _LenientBytes(lenient._buffer)
            yield from lenient


class _LenientBytes(bytearray):
    def __getitem__(self, index: Any) -> Any:
        part = super().__getitem__(index)
        return _LenientBytes(part) if isinstance(index, slice) else part

    def decode(self, encoding: str = "utf-8", errors: str = "surrogateescape") -> str:
        return super().decode(encoding, errors)
