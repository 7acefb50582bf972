"""The mirror's format."""

from hashlib import sha256
from types import SimpleNamespace

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from consumers.kafka.segments import Assembler, as_records
from ledger.errors import LedgerError
from ledger.log.queries import Head
from ledger.log.rows import GENESIS, Chain


def rows_of(writer):
    chain = Chain(0, GENESIS, 1)
    for number in range(8):
        chain.add(
            "fact",
            "type",
            sha256(f"{writer}{number}".encode()).digest(),
            f"source\t{number}",
            (5, 6),
        )
    return chain.rows


def segments_in(values, first_offset=0):
    assembler = Assembler()
    records = [
        SimpleNamespace(offset=offset, value=value)
        for offset, value in enumerate(values, first_offset)
    ]
    return [segment for record in records if (segment := assembler.take(record))]


@given(st.lists(st.sampled_from("AB"), max_size=12))
def test_of_two_writers_that_race_only_one_with_all_its_parts_in_place_counts(turns):
    unsent = {
        writer: as_records(Head(), rows_of(writer), writer, 0, record_bytes=550) for writer in "AB"
    }
    count = {writer: len(parts) for writer, parts in unsent.items()}
    assert min(count.values()) > 1
    landed = [(writer, unsent[writer].pop(0)) for writer in turns if unsent[writer]]
    order = "".join(writer for writer, _ in landed)
    winners = [writer for writer in "AB" if order.startswith(writer * count[writer])]
    unpacked = [segment.unpack() for segment in segments_in(part for _, part in landed)]
    assert unpacked == [(rows_of(writer), writer) for writer in winners]


def test_what_others_put_on_the_topic_is_passed_over():
    [part] = as_records(Head(), rows_of("A"), None, 3, record_bytes=9_000)
    assert [segment.upto.position for segment in segments_in([None, b"{}", part, part, part])] == [
        8
    ]


def test_altered_rows_and_a_later_format_are_refused():
    [part] = as_records(Head(), rows_of("A"), None, 0, record_bytes=9_000)
    [other] = as_records(Head(), rows_of("B"), None, 0, record_bytes=9_000)
    fields = msgspec.msgpack.decode(part)
    [altered] = segments_in(
        [msgspec.msgpack.encode(fields | {"data": msgspec.msgpack.decode(other)["data"]})]
    )
    with pytest.raises(LedgerError, match="do not match their hash"):
        altered.unpack()
    with pytest.raises(LedgerError, match="later release"):
        segments_in([msgspec.msgpack.encode({"format": 2})])
