"""Bring text to the clean spelling that the grammar reads."""

from vimkit.notation.source import Source


def clean(text: str) -> Source:
    return Source.of(text).sub(r"#.*", "").sub(r"\*\*", "^")
