"""Doubts that say what they are about, so that a program need not read their text."""

from typing import Literal, Self

Subject = Literal["file", "frames", "complex", "elements"]
"""What a doubt is about. One about `complex` stress concerns only the frames marked as such."""


class Doubt(str):
    """An entry of `Source.doubts` that has a subject. A plain string there is about the file."""

    subject: Subject

    def __new__(cls, text: str, subject: Subject = "file") -> Self:
        doubt = super().__new__(cls, text)
        doubt.subject = subject
        return doubt


def subject_of(doubt: str) -> Subject:
    """Return what an entry of `Source.doubts` is about."""
    return doubt.subject if isinstance(doubt, Doubt) else "file"
