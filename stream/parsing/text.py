"""Bytes to text: compression, encodings and line ends."""

import bz2
import codecs
import gzip
import json
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, cast

import msgspec

from planner.errors import InputError
from stream.parsing.formats import refuse_foreign
from stream.parsing.report import log

BLOCK_BYTES = 2 << 20
UNDECODED = "\ufffd"
"""Stands for a byte that `text_blocks` could not decode."""
ENCODING_HINT = "save it as UTF-8 or name its encoding with --encoding, e.g. cp1252"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Bytes that are not UTF-8 are held as the surrogates U+DC80 to U+DCFF. Western European text has them
# one or two at a time, as letters or common punctuation; other scripts have them in runs.
_FOREIGN = re.compile("[\udc80-\udcff]")
_NOT_WESTERN = re.compile("[\udc80-\udcff]{3}|[\udc81-\udc84\udc86-\udc90\udc98\udc9d]")
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
_FENCE = re.compile(r"\A\s*```[^\n]*\n(.*)\n```\s*\Z", re.DOTALL)


def read_text(path: Path | str, encoding: str | None = None) -> str:
    """A whole file as text with Unix line ends. `encoding` applies only if the file is not Unicode."""
    with Path(path).open("rb") as file, unpacked(file, str(path)) as stream:
        data = stream.read()
    refuse_foreign(data, str(path))
    return decode(data, str(path), encoding)


def read_json(path: Path | str, encoding: str | None = None) -> Any:
    return parse_json(read_text(path, encoding), str(path))


def parse_json(text: str, name: str) -> Any:
    if not text.strip():
        raise InputError(f"{name} is empty")
    try:
        try:
            return msgspec.json.decode(text)
        except msgspec.DecodeError:
            return json.loads(text)  # Slower, but it reads Infinity and says where a mistake is.
    except json.JSONDecodeError as error:
        line = text.split("\n", error.lineno)[error.lineno - 1]
        near = line[max(0, error.colno - 20) : error.colno + 20].strip()
        raise InputError(
            f"{name}, line {error.lineno}: not valid JSON at {near!r}: {error.msg.lower()} "
            "(JSON allows no comments and no comma after the last item)"
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{name}: the JSON is nested too deeply or holds an overlong number") from None


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """The text of a file that is in memory; `name` is for messages."""
    text = _decode(data, name, _wide_encoding(data), encoding)
    if not text.isascii() and (first := _FOREIGN.search(text)):
        where = f"{name}, line {text.count(chr(10), 0, first.start()) + 1}"
        if _NOT_WESTERN.search(text):
            raise InputError(f"{where}: the text is not UTF-8; {ENCODING_HINT}")
        log.warning("%s: the text is not UTF-8 and was read as cp1252; --encoding names another", where)
        text = text.translate(_WESTERN)
    return fenced[1] if (fenced := _FENCE.match(text)) else text


def text_blocks(
    stream: IO[bytes], name: str, encoding: str | None, on_encoding: Callable[[], object] = lambda: None
) -> Iterator[str]:
    """A long file as blocks of whole lines. `on_encoding` is called for each that needs the `encoding`.

    A byte that cannot be decoded becomes `UNDECODED`: it matters only if it is in a column that is used.
    """
    data = stream.read(BLOCK_BYTES)
    refuse_foreign(data, name)
    wide = _wide_encoding(data)
    recoder = codecs.getincrementaldecoder(wide)("replace") if wide else None
    rest = b""
    while data:
        data = rest + (recoder.decode(data).encode() if recoder else data)
        following = stream.read(BLOCK_BYTES)
        end = (data.rfind(b"\n") + 1 or data.rfind(b"\r") + 1) if following else len(data)
        if end:
            text = _decode(data[:end], name, None, encoding)
            if encoding and not (text.isascii() or _is_utf8(data[:end])):
                on_encoding()
            yield text if text.isascii() else _FOREIGN.sub(UNDECODED, text)
        data, rest = following, data[end:]


@contextmanager
def unpacked(file: IO[bytes], name: str) -> Iterator[IO[bytes]]:
    """The content of a file that may be gzip, bzip2, xz or a zip of one file, whatever its name."""
    start = cast(Any, file).peek(10)
    try:
        if start.startswith(b"\x1f\x8b"):
            yield cast(IO[bytes], gzip.GzipFile(fileobj=file))
        elif start.startswith(b"BZh") and start[4:10] == b"1AY&SY":
            yield bz2.BZ2File(file)
        elif start.startswith(b"\xfd7zXZ"):
            yield lzma.LZMAFile(file)  # noqa: SIM115 - it holds nothing but `file`
        elif start.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(file) as archive:
                yield archive.open(_only_member(archive, name))
        else:
            yield file
    except (EOFError, OSError, lzma.LZMAError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{name} is damaged or cut short: {error}") from None
    except RuntimeError as error:  # A zip with a password, or packed by a method that Python lacks.
        raise InputError(f"{name} must be unpacked first: {error}") from None


def members(archive: zipfile.ZipFile) -> list[str]:
    """The files in a zip, less what macOS adds."""
    return [n for n in archive.namelist() if not n.endswith(("/", ".DS_Store")) and "__MACOSX" not in n]


def _only_member(archive: zipfile.ZipFile, name: str) -> str:
    names = members(archive)
    if any(member.startswith("xl/workbook.") for member in names):
        raise InputError(f"{name} is an Excel spreadsheet; save it as CSV")
    if "content.xml" in names:
        raise InputError(f"{name} is a spreadsheet; save it as CSV")
    if "stop_times.txt" in names:
        raise InputError(f"{name} is a GTFS feed; to compare with it, give it as --fixed-plan")
    if any(member.lower().endswith(".shp") for member in names):
        raise InputError(f"{name} is a shapefile, a map")
    if len(names) != 1:
        raise InputError(f"{name} holds {len(names)} files; unzip it and name the ones to read")
    return names[0]


def _is_utf8(data: bytes) -> bool:
    return data.decode(errors="ignore").encode() == data


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, by the byte-order mark or by the zero in every other byte."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:64:2].count(0), data[1:64:2].count(0)
    if max(even, odd) > max(1, len(data[:64]) // 4) and not min(even, odd):
        return "utf-16-be" if even else "utf-16-le"
    return None


def _decode(data: bytes, name: str, wide: str | None, encoding: str | None) -> str:
    try:
        text = data.decode(wide or "utf-8")
    except UnicodeDecodeError:
        chosen = wide or encoding
        try:
            text = data.decode(chosen) if chosen else data.decode("utf-8", "surrogateescape")
        except LookupError:
            raise InputError(f"--encoding: {encoding!r} is not a known text encoding") from None
        except UnicodeError:
            raise InputError(f"{name} is not valid {chosen}; {ENCODING_HINT}") from None
    text = text.removeprefix("\ufeff")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
