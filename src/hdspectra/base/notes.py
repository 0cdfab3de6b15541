"""The one type for what the package tells a user about a panel or a fit."""

from typing import Any, Self


class Note(str):
    """A message in words, which code tells apart by its ``code`` and never by its wording.

    The text is the ``heading``, which names a problem, the ``detail`` and the ``advice``. A note
    that only says what was done has the detail alone. Scripts read codes, so a code never changes.
    """

    code: str
    detail: str
    heading: str
    advice: str

    def __new__(cls, code: str, detail: str, heading: str = "", advice: str = "") -> Self:
        text = " ".join(filter(None, [heading and f"{heading}.", detail, advice]))
        note = super().__new__(cls, text)
        vars(note).update(code=code, heading=heading, detail=detail, advice=advice)
        return note

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.code, self.detail, self.heading, self.advice)
