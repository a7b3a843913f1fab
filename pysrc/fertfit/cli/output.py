"""Tables, CSV and JSON; results to standard output or a file, notices to standard error."""

import csv
import io
import json
import math
import os
import re
import sys
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import click

from fertfit.errors import InputError
from fertfit.text_table import Records, column_names, printable, table

_PLAIN_NUMBER = re.compile(r"[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def notice(message: str, kind: str = "notice") -> None:
    click.echo(f"{kind}: {printable(message)}", err=True)


def _flatten(record: Mapping[str, Any]) -> dict[str, Any]:
    """Nested mappings become columns, prefixed only where a name is taken."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if not isinstance(value, dict):
            flat[key] = value
            continue
        for name, item in value.items():
            flat[f"{key}_{name}" if name in record or name in flat else name] = item
    return flat


def _csv_cell(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else ""
    if not isinstance(value, str):
        return value
    # A spreadsheet would run text that starts like a formula.
    formula = value.lstrip().startswith(("=", "+", "-", "@")) and not _PLAIN_NUMBER.fullmatch(value)
    return "'" + value if formula else value


def as_csv(records: Records) -> str:
    rows = [_flatten(record) for record in records]
    names = column_names(rows)
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(_csv_cell, names))
    writer.writerows([_csv_cell(row.get(name)) for name in names] for row in rows)
    return buffer.getvalue()


def _without_nan(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_nan(item) for item in value]
    return value


def as_json(records: Records) -> str:
    """A list with one record to a line."""
    encode = json.JSONEncoder(allow_nan=False).encode
    return "[\n" + ",\n".join(encode(_without_nan(record)) for record in records) + "\n]\n"


def render(records: Records, form: str) -> str:
    if form == "table":
        return table([_flatten(record) for record in records])
    return as_csv(records) if form == "csv" else as_json(records)


def check_targets(targets: Iterable[str | None], sources: Iterable[str | None] = ()) -> None:
    """Refuse, before any work, output files that cannot be written or that are inputs."""
    paths = [Path(target) for target in targets if target not in (None, "-") and target]
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("two outputs are the same file")
    inputs = [Path("/dev/stdin" if source == "-" else source) for source in sources if source]
    for path in paths:
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if not path.resolve().parent.is_dir():
            raise InputError(f"cannot write {path}: the folder {path.parent} does not exist")
        if path.is_file() and any(s.exists() and path.samefile(s) for s in inputs):
            raise InputError(f"{path} is the input file; choose another name for the output")


def write_file(target: str, content: bytes) -> None:
    """Write whole or not at all: fill a neighbouring file, then rename it."""
    if Path(target).exists() and not Path(target).is_file():
        Path(target).write_bytes(content)  # a pipe or a device cannot be replaced
        return
    path = Path(target).resolve()
    umask = os.umask(0)
    os.umask(umask)
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".fertfit-") as folder:
            draft = Path(folder, "draft")
            draft.write_bytes(content)
            draft.chmod(path.stat().st_mode if path.exists() else 0o666 & ~umask)
            draft.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from None


def emit(text: str, target: str | None = None) -> None:
    if target and target != "-":
        write_file(target, text.encode())
        return
    encoding = sys.stdout.encoding or "utf-8"
    shown = printable(text) if sys.stdout.isatty() else text
    sys.stdout.write(shown.encode(encoding, "backslashreplace").decode(encoding))
    sys.stdout.flush()
