"""The same trips, saved as people save them, give the same events; what is ambiguous names its option."""

import bz2
import gzip
import io
import json
import lzma
import re
import zipfile

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
from msgspec.structs import replace

from planner.errors import InputError
from stream.events.model import Trip
from stream.parsing import cells, text
from tests.stream.event_files.samples import at, read, write

HEADER = "pickup_time,dropoff_time,origin,destination,fare,miles,note\n"
CLEAN = (
    HEADER + "2019-07-03 08:00:07,2019-07-03 08:30:00,132,1,52.5,17.25,café\n"
    "2019-07-13 20:15:00,2019-07-13 20:20:00,2,132,1200.5,1.1,x\n"
)
ROWS = [dict(zip(HEADER.strip().split(","), line.split(","), strict=True)) for line in CLEAN.splitlines()[1:]]


def dates(spelling):
    return re.sub(r"(\d{4})-(\d\d)-(\d\d)", spelling, CLEAN)


def zipped(*names):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in names:
            archive.writestr(name, CLEAN)
    return buffer.getvalue()


def parquet(**types):
    table = pyarrow.csv.read_csv(io.BytesIO(CLEAN.encode()))
    columns = {name: table[name].cast(types.get(name, table[name].type)) for name in table.column_names}
    pq.write_table(pa.table(columns), buffer := io.BytesIO())
    return buffer.getvalue()


SPELLINGS = {
    **{
        code: CLEAN.encode(code)
        for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "another script in an unused column": CLEAN.replace("café", "кафе").encode("cp1251"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped("trips.csv", "__MACOSX/._trips.csv"),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "decimal comma": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "quoted decimal comma": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "currency": CLEAN.replace("52.5", "$52.50").replace("1200.5", '"$1,200.50"'),
    "spaces and quotes": re.sub(r"[^,\n]+", r' "\g<0>"', CLEAN),
    "words for names": CLEAN.replace(HEADER, HEADER.replace("_", " ").title()),
    "title": "Trips, July; all\nOrigin: meters\n\n" + CLEAN,
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "fence": f"```csv\n{CLEAN}```\n",
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,,\n  \n"),
    "spare separators": CLEAN.replace("café", "café,,").replace(",x", ",x,,"),
    "one row with a spare separator": CLEAN.replace("café", "café,"),
    "line break in a cell": CLEAN.replace("café", '"two\nlines"'),
    "stray quote": CLEAN.replace("café", '"open'),
    "ids as floats": CLEAN.replace(",132,", ",132.0,").replace(",2,", ",2E+00,"),
    "day first": dates(r"\3/\2/\1"),
    "month first": dates(r"\2/\3/\1"),
    "dots": dates(r"\3.\2.\1"),
    "year first": dates(r"\1/\2/\3"),
    "month name": dates(r"\3-Jul-\1"),
    "month name first": dates(r"July \3 \1"),
    "twelve hours": CLEAN.replace("08:00:07", "8:00:07 AM").replace("20:15:00", "8:15 pm"),
    "offsets": CLEAN.replace(" 08:00:07", "T12:00:07Z").replace("20:15:00", "22:45:00-0130"),
    "epoch": CLEAN.replace("2019-07-03 08:00:07", "1562155207").replace(
        "2019-07-13 20:15:00", "1563063300000"
    ),
    "spreadsheet days": CLEAN.replace("2019-07-03 08:00:07", "43649.3334143518"),
    "json lines": "\n".join(map(json.dumps, ROWS)),
    "json of mixed types": json.dumps(ROWS[0] | {"origin": 132.0, "fare": 52.5}) + "\n" + json.dumps(ROWS[1]),
    "json with a last comma": "\n".join(json.dumps(row)[:-1] + ",}" for row in ROWS),
    "json array": json.dumps(ROWS, indent=1),
    "parquet": parquet(),
    "gzipped parquet": gzip.compress(parquet()),
    "parquet of other types": parquet(
        pickup_time=pa.large_string(),
        dropoff_time=pa.timestamp("ns"),
        origin=pa.float32(),
        miles=pa.float32(),
        fare=pa.decimal128(9, 2),
    ),
}


def test_the_clean_file(tmp_path):
    events, report = read(write(tmp_path, CLEAN))
    first = Trip(at("2019-07-03T08:00:07-04:00"), "132", "1", events[0].id)
    second = Trip(at("2019-07-13T20:15:00-04:00"), "2", "132", events[2].id)
    assert events == [
        first,
        replace(first, fare=52.5, miles=17.25, dropoff_time=first.time + 1793),
        second,
        replace(second, fare=1200.5, miles=1.1, dropoff_time=second.time + 300),
    ]
    assert str(report).endswith("file.csv: 2 rows used, 0 skipped")


@pytest.mark.parametrize("content", SPELLINGS.values(), ids=SPELLINGS)
def test_another_spelling_gives_the_same_events(tmp_path, content):
    events, report = read(write(tmp_path, content, "other"))
    assert events == read(write(tmp_path, CLEAN))[0]
    assert not report.skipped.total()


@pytest.mark.parametrize(
    "name", ["utf-16", "crlf", "cr", "line break in a cell", "stray quote", "json lines"]
)
@pytest.mark.parametrize("block_bytes", [171, 172, 200])
def test_blocks_may_end_anywhere(tmp_path, monkeypatch, name, block_bytes):
    head, *rows = CLEAN.splitlines(keepends=True)
    content = SPELLINGS[name]
    if name == "utf-16":
        content = (head + "".join(rows) * 30).encode(name)
    elif name == "json lines":
        content = (content + "\n") * 30
    else:
        content = content[: len(head)] + content[len(head) :] * 30
    expected = read(write(tmp_path, head + "".join(rows) * 30))[0]
    monkeypatch.setattr(text, "BLOCK_BYTES", block_bytes)
    assert read(write(tmp_path, content, "other"))[0] == expected


def test_day_and_month_need_the_option_when_no_date_settles_them(tmp_path):
    path = write(tmp_path, "pickup_time,origin,destination\n03/04/2019 08:00,1,2\n")
    with pytest.raises(InputError, match=r"column pickup_time: '03/04/2019 08:00'.*--date-order"):
        read(path)
    assert read(path, date_order="day-first")[0][0].time == at("2019-04-03T08:00-04:00")
    assert read(path, date_order="month-first")[0][0].time == at("2019-03-04T08:00-05:00")


def test_a_late_row_settles_the_date_order_of_the_first(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 100)
    rows = "03/04/2019 08:00,1,2\n" * 20 + "13/04/2019 08:00,1,2\n"
    events, _ = read(write(tmp_path, "pickup_time,origin,destination\n" + rows))
    assert events[0].time == at("2019-04-03T08:00-04:00")


def test_a_lone_comma_before_three_digits_needs_the_option(tmp_path):
    path = write(tmp_path, "pickup_time;origin;destination;fare\n2019-07-03 08:00;1;2;1,250\n")
    with pytest.raises(InputError, match="--decimal"):
        read(path)
    assert [read(path, decimal=mark)[0][0].fare for mark in ("comma", "point")] == [1.25, 1250]


def test_a_zone_id_in_a_code_page_needs_the_option(tmp_path):
    path = write(tmp_path, "pickup_time,origin,destination\n2019-07-03 08:00,Юг,2\n".encode("cp1251"))
    with pytest.raises(InputError, match="--encoding"):
        read(path)
    assert read(path, encoding="cp1251")[0][0].origin == "Юг"


def test_another_layout_needs_only_a_mapping(tmp_path, caplog):
    path = write(tmp_path, "Day~Clock~From~To~Length~Mins\n2019-07-03~08:00~1~2~16.09344~30\n")
    columns = {"pickup_time": "day+clock", "origin": "From", "destination": "To", "minutes": "Mins"}
    events, _ = read(path, separator="~", columns=columns | {"km": "Length", "fare": "Price"})
    start = at("2019-07-03T08:00-04:00")
    assert events[1] == Trip(start, "1", "2", events[0].id, miles=10, dropoff_time=start + 1800)
    assert [record.message for record in caplog.records if record.levelname == "WARNING"] == [
        "--columns fare=Price was not used: no file has such a column"
    ]


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        ("", {}, "is empty"),
        ("When,origin,destination\n", {}, "--columns pickup_time=COLUMN. The columns are: When, origin"),
        ('{"when": 1}', {}, r"no pickup_time: 1, e.g. 'when'.*--columns"),
        (HEADER + "noon,,1,2,,,\n", {}, "unreadable pickup_time: 1, e.g. 'noon'"),
        (CLEAN, {"columns": {"pickup": "x"}}, "did you mean pickup_time"),
        (CLEAN, {"separator": "::"}, "--separator"),
        (CLEAN.encode("cp1252"), {"encoding": "klingon"}, "not a known text encoding"),
        (SPELLINGS["gzip"][:-20], {}, "cut short"),
        (SPELLINGS["bzip2"][:20] + bytes(90), {}, "damaged"),
        (SPELLINGS["parquet"][:-20], {}, "cut short"),
        ('{"pickup_time\\ud800": 1, "origin": 1, "destination": 2}', {}, "no pickup_time"),
        (zipped("a.csv", "b.csv"), {}, "holds 2 files"),
        (zipped("xl/workbook.xml", "b"), {}, "save it as CSV"),
        (b"\x89PNG\0\0\0\0\0\0\0\0", {}, "not a text file"),
    ],
    ids=range(14),
)
def test_a_file_that_cannot_be_read_says_why(tmp_path, content, settings, message):
    with pytest.raises(InputError, match=message):
        read(write(tmp_path, content), **settings)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("−73.5", -73.5),
        ("(2.5)", -2.5),
        ("2.5-", -2.5),
        ("1 234,5", 1234.5),
        ("1,234,567", 1234567),
        ("0,125", 0.125),
    ],
)
def test_numbers(cell, value):
    assert cells.number(cell) == value
