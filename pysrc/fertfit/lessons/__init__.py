"""A lesson on each of the four programs, computed from the inputs given."""

from importlib import import_module
from typing import Any

from fertfit.classic.observed import check_program
from fertfit.lessons.page import Lesson

__all__ = ["Lesson", "lesson"]


def lesson(program: str, arguments: dict[str, Any], backend: str | None = None) -> Lesson:
    """`arguments` are the program's, as from `classic.parse_deck` or `classic.derive_inputs`."""
    check_program(program)
    result: Lesson = import_module(f"fertfit.lessons.{program}").lesson(arguments, backend)
    return result
