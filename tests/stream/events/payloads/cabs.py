"""The sample trip in Avro, in bytes that other libraries wrote."""

from io import BytesIO

import fastavro


def record(name="R", **fields):
    return {"type": "record", "name": name, "fields": [{"name": n, "type": t} for n, t in fields.items()]}


def written(schema, datum):
    out = BytesIO()
    fastavro.schemaless_writer(out, schema, datum)
    return out.getvalue()


SCHEMA = record(
    "cabs.Trip",
    id=["null", "string"],
    pickup_time={"type": "long", "logicalType": "timestamp-millis"},
    origin="int",
    destination="string",
    fare=["null", {"type": "bytes", "logicalType": "decimal", "precision": 8, "scale": 2}],
)
FRAMED = bytes.fromhex("0000000001020261a0f796b5ac6502023202041482")
"""By confluent-kafka's AvroSerializer, with the id 1."""
BARE = bytes.fromhex("020261a0f796b5ac6502023202041482")
WITHOUT_ID = bytes.fromhex("00a0f796b5ac6502023202041482")
FINGERPRINT = bytes.fromhex("81cfa5caa411e657")
"""These three by Apache's own library; the fingerprint is of the schema's canonical form."""
