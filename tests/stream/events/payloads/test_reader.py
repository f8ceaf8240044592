"""Framing, envelopes, and the names of formats that are not read."""

import base64
import gzip
import json
import pickle
import zlib

import msgspec
import pytest
import zstandard
from hypothesis import given, settings
from hypothesis import strategies as st

from stream.events.codec import Rejected
from stream.events.raw import NoEventError
from tests.stream.events.samples import (
    AT,
    EVENTS,
    MESSAGES,
    TIME,
    WALL,
    as_bytes,
    decoder,
    framed,
    read,
    timed,
)

FRAMED_FEED = bytes.fromhex("0000000003000a0b0a03322e3018c2839ebe0612090a02423122033a0132")
"""Bus B1 heading for stop 2, as confluent-kafka's ProtobufSerializer wrote it."""


def connect(payload, *fields):
    return {"schema": {"type": "struct", "fields": list(fields)}, "payload": payload}


def change(after, op="c", before=None):
    return {"before": before, "after": after, "source": {"table": "t"}, "op": op, "ts_ms": 1}


def cloud(**fields):
    return {
        "specversion": "1.0",
        "id": "e",
        "source": "/s",
        "type": "t",
        "time": "2020-01-01T00:00:00Z",
    } | fields


def in_base64(value):
    return base64.b64encode(as_bytes(value)).decode()


WRAPPINGS = {
    "framing": lambda m: framed(0x7B, m),
    "Connect": connect,
    "Connect's string": lambda m: {"schema": {"type": "string"}, "payload": json.dumps(m)},
    "payload alone": lambda m: {"header": {"sent": 1}, "payload": m},
    "insert": change,
    "update": lambda m: change(m, "u", before={"id": "other"}),
    "Debezium in Connect": lambda m: connect(change(m, "r")),
    "Debezium in Avro's JSON": lambda m: change({"db.public.t.Value": m}),
    "flattened": lambda m: m | {"__deleted": "false"},
    "Maxwell": lambda m: {"database": "d", "table": "t", "type": "insert", "ts": 1, "data": m},
    "CloudEvents": lambda m: cloud(data=m),
    "data as text": lambda m: cloud(data=json.dumps(m)),
    "data_base64": lambda m: cloud(data_base64=in_base64(m)),
    "encoded twice": json.dumps,
    "all": lambda m: framed(1, cloud(data_base64=in_base64(framed(2, connect(change(json.dumps(m))))))),
    "a field named data": lambda m: m | {"data": m | {"zone": "9", "origin": "9"}},
    "other such fields": lambda m: m | {"payload": "x", "after": None, "before": None, "op": "d"},
}


@pytest.mark.parametrize("wrapping", WRAPPINGS)
def test_every_kind_in_every_wrapping(wrapping):
    for kind, event in EVENTS.items():
        for message in MESSAGES[kind], timed(kind, AT * 1000):
            assert read(kind, WRAPPINGS[wrapping](message)) == event


@pytest.mark.parametrize("kind", ["speed", "vehicle", "control"])
def test_a_cloud_event_lends_the_time_and_id_that_its_data_lacks(kind):
    data = {name: value for name, value in MESSAGES[kind].items() if name not in ("time", "id")}
    assert read(kind, cloud(time=TIME, id="7", data=data)) == EVENTS[kind]
    assert read(kind, cloud(id="7", data=data | {"timestamp": TIME})) == EVENTS[kind]
    with pytest.raises(Rejected, match="has no `time`"):
        read(kind, {"time": TIME, "id": "7", "data": data})


def test_a_cloud_events_time_is_a_pickup_only_if_the_user_says_so():
    value = cloud(time=TIME, data={"origin": 1, "destination": 2})
    assert read("trip", value, columns={"pickup_time": "time"}).time == AT
    with pytest.raises(Rejected, match="--columns pickup_time="):
        read("trip", value)


@pytest.mark.parametrize("end", ["infinity", "9999-12-31T23:59:59Z", 9223372036825200000])
def test_a_databases_last_day_is_no_end(end):
    assert read("control", MESSAGES["control"] | {"end": end, "id": 7.0}) == EVENTS["control"]


def test_a_raw_record_is_no_envelope_either():
    raw = {"pickup_datetime": AT, "PULocationID": 1, "DOLocationID": 2, "data": MESSAGES["trip"]}
    assert read("trip", raw).id is None
    with pytest.raises(Rejected, match="destination"):
        read("trip", {"pickup_time": AT, "origin": 1, "data": {"colour": "red"}})


@pytest.mark.parametrize("kind", MESSAGES)
def test_a_deletion_is_no_event_and_no_fault(kind):
    row = MESSAGES[kind]
    for value in [
        change(None, "d", row),
        connect(change(None, "d", row)),
        cloud(data=connect({"before": row, "after": None})),
        {"source": {}, "op": "t"},
        {"database": "d", "table": "t", "type": "delete", "data": row},
        row | {"__deleted": "true"},
        connect({"id": 1, "__deleted": True}),
        {"schema": None, "payload": None},
        None,
    ]:
        with pytest.raises(NoEventError):
            read(kind, value, key=b'{"id": 1}')
    with pytest.raises(Rejected):
        read(kind, change(None, "c"))


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("org.apache.kafka.connect.data.Timestamp", AT * 10**3),
        ("io.debezium.time.Timestamp", WALL * 10**3),
        ("io.debezium.time.MicroTimestamp", WALL * 10**6),
        ("io.debezium.time.NanoTimestamp", WALL * 10**9),
        ("io.debezium.time.ZonedTimestamp", "2025-03-04T22:42:10.000000Z"),
        ("io.debezium.time.IsoTimestamp", "2025-03-04T17:42:10Z"),
    ],
)
def test_connects_schema_explains_times_and_decimals(name, count):
    fields = [
        {"field": "pickup_time", "name": name},
        {"field": "expires", "name": name},
        {"field": "fare", "name": "org.apache.kafka.connect.data.Decimal", "parameters": {"scale": "2"}},
    ]
    row = timed("trip", count) | {"fare": "FII=", "expires": 2**63 - 1}  # 0x1482 is 5250.
    assert read("trip", connect(row, *fields)) == EVENTS["trip"]
    assert read("trip", connect(change(row), {"field": "after", "fields": fields})) == EVENTS["trip"]


def test_decimals_that_carry_their_scale_and_sign():
    assert read("trip", MESSAGES["trip"] | {"fare": {"scale": 2, "value": "FII="}}) == EVENTS["trip"]
    with pytest.raises(Rejected, match=r"not -0\.1"):
        read("trip", MESSAGES["trip"] | {"fare": {"scale": 1, "value": "/w=="}})


def test_a_date_and_a_time_in_two_columns():
    fields = (
        {"field": "d", "name": "io.debezium.time.Date"},
        {"field": "t", "name": "io.debezium.time.MicroTime"},
    )
    row = {"d": WALL // 86_400, "t": WALL % 86_400 * 10**6, "origin": 1, "destination": 2}
    assert read("trip", connect(row, *fields), columns={"pickup_time": "d+t"}).time == AT


def test_positions_behind_framing_and_in_an_envelope():
    bare = FRAMED_FEED[6:]
    found = read("vehicle", bare)
    assert [(one.time, one.bus, one.stop) for one in found.buses] == [(AT, "B1", "2")]
    for value in FRAMED_FEED, framed(3, b"\2\6" + bare), framed(3, bare), cloud(data_base64=in_base64(bare)):
        assert read("vehicle", value) == found


TEXT = json.dumps(MESSAGES["trip"])
FOREIGN = {
    "gzip": gzip.compress(TEXT.encode()),
    "zlib": zlib.compress(TEXT.encode()),
    "Zstandard": zstandard.compress(TEXT.encode()),
    "MessagePack": msgspec.msgpack.encode(MESSAGES["trip"]),
    "pickle": pickle.dumps(MESSAGES["trip"]),
    "XML": b'<?xml version="1.0"?><trip/>',
    "CSV": b'"2025-03-04 17:42:10",1,2\n',
    "UTF-16": TEXT.encode("utf-16"),
    "UTF-16;": TEXT.encode("utf-16-be"),
    "UTF-16; send": TEXT.encode("utf-16-le"),
    "UTF-32": TEXT.encode("utf-32-be"),
    "UTF-8|utf-8": b'{"note": "caf\xe9"}',
    "a JSON array": f"[{TEXT}]".encode(),
    "holds an array": as_bytes(cloud(data=[1])),
    "JSON Lines": f"{TEXT}\n{TEXT}".encode(),
    "base64": in_base64(TEXT.encode()).encode(),
    "AWS Glue": b"\3\0" + bytes(range(16)) + TEXT.encode(),
    "value.converter": b"Struct{origin=1,destination=2}",
    "probably Protobuf": b"\x08\xc2\x83\x9e\xbe\x06\x12\x011",
    "id 9: it is probably Protobuf": framed(9, b"\0\x08\xc2\x83\x9e\xbe\x06\x12\x011"),
    "id 9: it is Avro.*schema_registry": framed(9, b"\2\2a\xa0\xf7\x96\xb5\xace"),
    "if it is Avro.*avro_schema": b"\2\2a\xa0\xf7\x96\xb5\xace",
    "truncated": framed(9, TEXT[:-1].encode()),
    "what it wraps.*gzip": as_bytes(cloud(data_base64=in_base64(gzip.compress(b"{}")))),
    "wrapped more than": b'{"data":' * 20 + TEXT.encode() + b"}" * 20,
}


@pytest.mark.parametrize("name", FOREIGN)
def test_a_dead_letter_names_the_format(name):
    for kind in MESSAGES:
        with pytest.raises(Rejected, match=name):
            read(kind, FOREIGN[name])


NAMES = "schema payload after before op data data_base64 fields field name parameters scale value header time"
JSON = st.recursive(
    st.none() | st.integers() | st.sampled_from(["d", "FII=", "decimal", "date", TEXT, *MESSAGES.values()]),
    lambda inner: st.lists(inner, max_size=7) | st.dictionaries(st.sampled_from(NAMES.split()), inner),
    max_leaves=8,
)
DECODER = decoder()


@settings(max_examples=200)
@given(JSON.map(as_bytes) | st.binary().map(b"\0".__add__))
def test_any_envelope_gives_its_event_or_a_refusal(value):
    for kind, event in EVENTS.items():
        try:
            assert getattr(DECODER, kind)(value) in (event, EVENTS["trip"], EVENTS["speed"])
        except (Rejected, NoEventError) as refusal:
            assert str(refusal)
