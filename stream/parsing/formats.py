"""Files that people give in place of a table, known by their first bytes."""

import re

from planner.errors import InputError

_EXPORT = "export the table as CSV, or zones as GeoJSON"
_MARKUP = rb"(?:\xef\xbb\xbf)?\s*(?:<\?xml[^>]*>\s*)?(?:<!--.*?-->\s*)*"
_FORMATS = {
    rb"version https://(?:git-lfs|hawser)\.": "a Git LFS pointer, not the data; fetch that with git lfs pull",
    rb"(?:\.\./)*/?(?:\.git/)?annex/objects/": "a git-annex pointer, not the data; run git annex get",
    _MARKUP + rb"(?i:<!doctype html|<html|<head|<body)": "a web page (HTML); download the raw file instead",
    rb"[45]\d\d:? (?i:not found|forbidden|unauthorized)": "a web server's error message; download it again",
    _MARKUP + rb"<kml": "KML, a map",
    _MARKUP + rb"<(?:\?mso-application|Workbook)|\xd0\xcf\x11\xe0": "an Excel spreadsheet; save it as CSV",
    rb"(?:\xef\xbb\xbf)?\s*<\?xml": f"XML; {_EXPORT}",
    rb"SQLite format 3\0.{52}GP": f"a GeoPackage; {_EXPORT}",
    rb"SQLite format 3\0": f"an SQLite database; {_EXPORT}",
    rb".{8}DUCK.\0": f"a DuckDB database; {_EXPORT}",
    rb"\0\0\x27\x0a\0": "the .shp part of a shapefile, a map",
    rb"PAR1\x15": "Parquet, which is read only for trips, speeds and reports; export it as CSV",
    rb"ARROW1\0|FEA1.?\0": f"an Arrow (Feather) file; {_EXPORT}",
    rb"\x89HDF": f"an HDF5 file, such as an OMX matrix; {_EXPORT}",
    rb"\x93NUMPY": f"a NumPy array; {_EXPORT}",
    rb"\x80[\x04\x05]\x95": f"a Python pickle; {_EXPORT}",
    rb"(?:RD[XA]\d\n)?X\n\0\0\0": f"an R data file; {_EXPORT}",
    rb"<stata_dta>|\$FL[23]@": f"a Stata or SPSS file; {_EXPORT}",
    rb"7z\xbc\xaf": "a 7-Zip archive; unpack it first",
    rb"Rar!\x1a": "a RAR archive; unpack it first",
    rb"\x28\xb5\x2f\xfd": "packed with Zstandard; unpack it first",
    rb".{257}ustar(?:\0|  \0)": "a tar archive; unpack it first",
    rb"%PDF-": "a PDF document, not a table",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "an image, not a text file",
}


def what_is(start: bytes) -> str | None:
    """What a file is and what to do about it, if its first bytes show that it is neither CSV nor JSON."""
    return next((what for mark, what in _FORMATS.items() if re.match(mark, start[:512], re.DOTALL)), None)


def refuse_foreign(start: bytes, name: str) -> None:
    if what := what_is(start):
        raise InputError(f"{name} is {what}")
