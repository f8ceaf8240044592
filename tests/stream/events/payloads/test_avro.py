"""Avro by schema files and in containers, and records that would exhaust a trusting reader."""

import json
from io import BytesIO

import fastavro
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from planner.errors import InputError
from stream.events.codec import Rejected
from stream.events.payloads.avro import Schema
from stream.events.raw import NoEventError
from tests.stream.events.payloads.cabs import BARE, FINGERPRINT, FRAMED, SCHEMA, WITHOUT_ID, record, written
from tests.stream.events.samples import AT, EVENTS, MESSAGES, TIME, WALL, decoder, read, timed

TRIP = EVENTS["trip"]


@pytest.fixture
def given_schemas(tmp_path):
    def make(*schemas):
        for number, schema in enumerate(schemas):
            text = f"/* A\r\n licence */ {json.dumps(schema | {'doc': 'a // b'})} // The end"
            (tmp_path / f"{number}.avsc").write_text(text, "utf-8-sig")
        return decoder(avro_schema=tuple(str(tmp_path / f"{n}.avsc") for n in range(len(schemas))))

    return make


def schema_of(message, **types):
    return record(
        **{name: "double" if isinstance(v, float) else "string" for name, v in message.items()} | types
    )


def container(schema, data, codec="null"):
    out = BytesIO()
    fastavro.writer(out, schema, data, codec, sync_marker=bytes(16))
    return out.getvalue()


def test_other_libraries_bytes(given_schemas):
    trip = given_schemas(SCHEMA).trip
    assert [trip(value) for value in (BARE, FRAMED, b"\xc3\x01" + FINGERPRINT + BARE)] == [TRIP] * 3
    assert trip(WITHOUT_ID) == replace(TRIP, id=None)
    for value, cause in [
        (FRAMED + b"\0", "no avro_schema fits"),
        (FRAMED[:-1], "no avro_schema fits"),
        (b"\xc3\x01" + bytes(8) + BARE, "single-object.*fingerprint 0000000000000000 as avro_schema"),
    ]:
        with pytest.raises(Rejected, match=cause):
            trip(value)


def test_each_kind_finds_its_schema_and_json_needs_none(given_schemas):
    decoy = record(a="string", b="double", c="string")  # The bytes of a speed fit it too.
    one = given_schemas(decoy, *map(schema_of, MESSAGES.values()))
    for kind, message in MESSAGES.items():
        for value in written(schema_of(message), message), json.dumps(timed(kind, AT)).encode():
            assert getattr(one, kind)(value) == EVENTS[kind]


@pytest.mark.parametrize(
    ("notes", "count"),
    [
        ({}, AT * 1000),
        ({"logicalType": "timestamp-micros"}, AT * 10**6),
        ({"logicalType": "timestamp-nanos"}, AT * 10**9),
        ({"logicalType": "local-timestamp-millis"}, WALL * 10**3),
        ({"logicalType": "local-timestamp-micros"}, WALL * 10**6),
        ({"logicalType": "local-timestamp-nanos"}, WALL * 10**9),
        ({"connect.name": "io.debezium.time.MicroTimestamp"}, WALL * 10**6),
    ],
)
def test_debeziums_avro_with_each_type_of_time(given_schemas, notes, count):
    time = ["null", {"type": "long"} | notes]
    status = {"type": "enum", "name": "Status", "symbols": ["DEPARTED", "AT_STOP"]}
    row = timed("vehicle", count) | {"status": "AT_STOP", "valid_to": 2**63 - 1}
    value = schema_of(row, time=time, valid_to=time, status=status)
    schema = record("db.Envelope", before=["null", value], after=["null", "R"], op="string")
    vehicle = given_schemas(schema).vehicle
    assert vehicle(written(schema, {"before": None, "after": row, "op": "c"})) == EVENTS["vehicle"]
    with pytest.raises(NoEventError):
        vehicle(written(schema, {"before": row, "after": None, "op": "d"}))


def test_avro_that_starts_as_json_does(given_schemas):
    message = {"n": -62} | MESSAGES["trip"] | {"blob": b"[" * 300}
    schema = schema_of(message, n="int", blob="bytes")
    assert written(schema, message).startswith(b"{")
    assert given_schemas(schema).trip(written(schema, message)) == TRIP


def test_a_container_of_one_event():
    message = MESSAGES["trip"]
    schema = schema_of(message)
    assert [read("trip", container(schema, [message], codec)) for codec in ("null", "deflate")] == [TRIP] * 2
    for value, cause in [
        (container(schema, [message] * 2), "container.*exactly one event"),
        (container(schema, [message], "bzip2"), "container.*'bzip2'"),
        (container(schema, [message | {"id": "a" * 10**7}], "deflate"), "inflates to more than 65536"),
    ]:
        with pytest.raises(Rejected, match=cause):
            read("trip", value)


def test_a_recursive_schema_is_read_to_a_sane_depth():
    schema = record(pickup_time="string", origin="int", destination="int", next=["null", "R"])
    trip = {"pickup_time": TIME, "origin": 1, "destination": 2, "next": None}
    assert read("trip", container(schema, [trip | {"next": trip}])).time == AT


HUGE = written("long", 2**62)
DOUBLING = record("R0")
for level in range(1, 26):
    DOUBLING = record(f"R{level}", a=DOUBLING, b=f"R{level - 1}")


@pytest.mark.parametrize(
    ("schema", "value", "cause"),
    [
        ({"type": "array", "items": "null"}, HUGE, "more than 65536 values"),
        ({"type": "array", "items": {"type": "null"}}, HUGE, "more than 65536 values"),
        ({"type": "array", "items": {"type": "fixed", "name": "F", "size": 0}}, HUGE, "more than 65536"),
        ({"type": "array", "items": record()}, HUGE, "more than 65536 values"),
        (DOUBLING, b"", "more than 65536 values"),
        (record(a="R"), b"", "deeper than 32"),
        ("(root)", b"", "deeper than 32"),
        (record(a=["null", "R"]), b"\2" * 60_000, "deeper than 32"),
        (record(a={"type": "array", "items": "R"}), b"\2" * 60_000, "deeper than 32"),
        ({"type": "map", "values": "int"}, HUGE, "cut short"),
        ("string", HUGE, "cut short"),
        ({"type": "fixed", "name": "F", "size": 10**30}, b"", "cut short"),
        (["null", "int"], HUGE, "not of its type"),
        (json.loads("[" * 100 + "]" * 100), b"", "deeper than 32"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_hostile_record_is_refused(schema, value, cause):
    with pytest.raises((InputError, Rejected), match=cause):
        Schema(json.dumps(schema)).read(value)


WHOLE = container(
    SCHEMA, [{"id": "a", "pickup_time": AT * 1000, "origin": 1, "destination": "2", "fare": None}]
)
DECODER = decoder()


@settings(max_examples=300)
@given(st.integers(4, len(WHOLE)), st.binary(max_size=3) | st.sampled_from([b"0", b"[", b'""', HUGE]))
def test_a_damaged_container_is_read_or_refused(at, junk):
    try:
        assert DECODER.trip(WHOLE[:at] + junk + WHOLE[at + len(junk) :]).time > 0
    except Rejected as refusal:
        assert refusal.detail


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "trip.avsc"),
        ("message Trip {}", "not an Avro schema"),
        ('{"type": "object", "properties": {}}', "unknown type object"),
        ('{"type": "record", "name": "R", "fields": [{"name": "a"}]}', "has no 'type'"),
        ('{"type": "record", "fields": []}', "name"),
        ("7", "not an Avro schema"),
    ],
)
def test_an_unusable_schema_file_is_refused_at_once(tmp_path, text, cause):
    if text:
        (tmp_path / "trip.avsc").write_text(text)
    with pytest.raises(InputError, match=cause):
        decoder(avro_schema=(str(tmp_path / "trip.avsc"),))
