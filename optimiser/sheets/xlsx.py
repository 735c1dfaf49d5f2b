"""What the workbook reader does not tell of an xlsx file: its size, and the cells that hold errors."""

import io
import re
import zipfile
from functools import reduce
from typing import IO, TypeAlias
from xml.etree import ElementTree

from optimiser.errors import InputError
from optimiser.files import MEGABYTE
from optimiser.sheets.limits import MAX_UNPACKED_BYTES, check_size

Errors: TypeAlias = dict[int, list[tuple[int, str]]]
"""By row, the column and text of each error such as #N/A. Both count from 1."""
_CORNER = re.compile(rb'dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d{1,9})"')
_ERROR = re.compile(rb' r="([A-Z]{1,3})(\d{1,9})"[^<>]{0,99} t="e"(?:[^#]{0,9999}?v>(#[^<]{1,20}))?')
_UNCALCULATED = re.compile(
    rb' r="([A-Z]{1,3})(\d{1,9})"(?: s="\d+"| t="n")*><f\b[^<]{0,9999}(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
)
UNCALCULATED = "#formula with no saved value"


def survey(content: bytes) -> dict[str, Errors]:
    """Each sheet's errors, which would otherwise pass for empty cells. Refuses a workbook that is too large."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            limit = MAX_UNPACKED_BYTES // MEGABYTE
            raise InputError(f"the workbook unpacks to more than the limit of {limit} MB; save the table as CSV")
        if "xl/workbook.xml" not in archive.namelist():
            return {}
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        parts = {link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/xl/") for link in links}
        errors = {}
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
            part = parts.get(next((value for key, value in sheet.items() if key.endswith("}id")), None))
            if part in archive.namelist():
                with archive.open(part) as stream:
                    errors[sheet.get("name", "")] = _survey_sheet(stream)
        return errors


def _survey_sheet(stream: IO[bytes]) -> Errors:
    errors: Errors = {}
    block = stream.read(MEGABYTE)
    # The reader allocates the whole rectangle, however few of its cells are filled.
    if corner := _CORNER.search(block):
        check_size(int(corner[2]), _column(corner[1]))
    while block:
        for found in _ERROR.finditer(block) if b't="e"' in block else ():
            text = (found[3] or b"#ERROR").decode(errors="replace")
            errors.setdefault(int(found[2]), []).append((_column(found[1]), text))
        # A script may write a formula and leave it to a spreadsheet program to work out.
        for found in _UNCALCULATED.finditer(block) if b"<f" in block else ():
            errors.setdefault(int(found[2]), []).append((_column(found[1]), UNCALCULATED))
        following = stream.read(MEGABYTE)
        block = following and block[-200:] + following
    return errors


def _column(letters: bytes) -> int:
    return reduce(lambda number, letter: 26 * number + letter - ord("A") + 1, letters, 0)
