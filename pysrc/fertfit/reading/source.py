"""From a path or a stream to sheets of text cells."""

import codecs
import gzip
import io
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

from fertfit.errors import InputError
from fertfit.reading import delimited
from fertfit.reading.options import Options
from fertfit.schedules import find_column, listing

SIZE_LIMIT = 256 * 2**20  # bytes, after any unpacking
Source = str | os.PathLike[str] | IO[Any]


@dataclass
class Sheet:
    rows: list[list[str]]
    delimiter: str  # empty for a workbook
    notes: list[str]


def source_name(source: Source) -> str:
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else "the input"
    return "standard input" if name == "-" else name


def sheets(source: Source, options: Options) -> dict[str, Callable[[], Sheet]]:
    """By name, each loaded when called. A text file is one sheet without a name."""
    content = _content(source)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _workbook(content, options.sheet)
    if options.sheet is not None:
        raise InputError("--sheet is for workbooks, and this is a text file")
    text, notes = _decode(content, options.encoding)
    opening = text[:2000].lstrip().lower()
    if re.match(r"<(!doctype|html|head|body|\?xml|table|!--|meta|div|script)", opening):
        raise InputError(
            "this is a saved web page or XML, not a table: download the raw CSV or workbook"
        )
    if re.match(r'\{\s*"|\[\s*[\[{]', opening):
        raise InputError("this is JSON, not a table: download or save it as CSV")
    if not opening:
        raise InputError("it is empty")
    return {"": lambda: Sheet(*delimited.split(text, options.delimiter), notes)}


def _too_large() -> InputError:
    return InputError(
        f"it is larger than the limit of {SIZE_LIMIT // 2**20} MiB: "
        "cut it down to the rows that you need"
    )


def _limited(stream: Any) -> Any:
    content = stream.read(SIZE_LIMIT + 1)
    if len(content) > SIZE_LIMIT:
        raise _too_large()
    return content


def _content(source: Source) -> bytes:
    try:
        if not isinstance(source, str | os.PathLike):
            content = _limited(source)
        elif source == "-":
            content = _limited(sys.stdin.buffer)
        else:
            path = Path(source).expanduser()
            if path.stat().st_size > SIZE_LIMIT:
                raise _too_large()
            with path.open("rb") as stream:
                content = _limited(stream)
        if isinstance(content, str):
            return content.encode()
        if content.startswith(b"\x1f\x8b"):
            content = _limited(gzip.GzipFile(fileobj=io.BytesIO(content)))
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    return bytes(content)


def _decode(content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    if content.startswith(b"%PDF"):
        raise InputError("this is a PDF: copy its table into a CSV file")
    try:
        name = encoding or _marked_encoding(content)
        text, notes = (content.decode(name), []) if name else _decode_unmarked(content)
    except (LookupError, UnicodeError) as error:
        raise InputError(
            f"cannot be decoded ({error}): name its encoding with --encoding"
        ) from None
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text[:4000])) > 3:
        raise InputError("this is not text or a workbook (xlsx, xls, ods)")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\x00", ""), notes


def _marked_encoding(content: bytes) -> str | None:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = content[:400:2].count(0), content[1:400:2].count(0)
    if abs(even - odd) > len(content[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_unmarked(content: bytes) -> tuple[str, list[str]]:
    try:
        return content.decode(), []
    except UnicodeDecodeError:
        pass
    # Detection is unreliable on a few accents, and sound on whole words of another script.
    name = "cp1252"
    if foreign := re.findall(rb"[^\n]{0,80}?(?:[\x80-\xff].?){4}[^\n]*", content[:200_000]):
        from charset_normalizer import from_bytes

        common = ["cp1251", "cp932", "gb18030", "cp949", "big5", "cp1256", "cp1253", "cp1250", name]
        best = from_bytes(b"\n".join(foreign[:200]), cp_isolation=common).best()
        name = best.encoding if best else name
    note = f"not UTF-8, so read as {name}; if labels look wrong, use --encoding"
    return content.decode(name, "replace"), [note]


def _workbook(content: bytes, wanted: str | int | None) -> dict[str, Callable[[], Sheet]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            members = zipfile.ZipFile(io.BytesIO(content)).infolist()
            if sum(member.file_size for member in members) > SIZE_LIMIT:
                raise _too_large()
            names = [member.filename for member in members]
            if not {"[Content_Types].xml", "content.xml"} & set(names):
                raise InputError(f"this is a zip archive of {listing(names, 4)}: unpack it first")
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(f"the workbook is damaged or protected: {error}") from None

    def load(name: str) -> Sheet:
        try:
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        except CalamineError as error:
            raise InputError(f"the sheet cannot be read: {error}") from None
        return Sheet([[_cell_text(cell) for cell in row] for row in rows], "", [])

    names = book.sheet_names
    if wanted is not None:
        numbered = {str(number): name for number, name in enumerate(names, start=1)}
        try:
            names = [find_column(str(wanted), names)]
        except InputError:
            if str(wanted) not in numbered:
                raise InputError(f"no sheet is {wanted!r}; there are {listing(names)}") from None
            names = [numbered[str(wanted)]]
    return {name: partial(load, name) for name in names}


def _cell_text(cell: object) -> str:
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell).strip()
