"""Bring text to the clean spelling that the grammar reads."""

import re

from vimkit.notation.source import Source

_ROMAN = {"iii": 3, "iv": 4, "v": 5, "vi": 6, "vii": 7, "viii": 8, "ix": 9, "x": 10}
# y^(4)(x), y^(4)(0), y^{(4)} and y^(iv) are derivatives. y^(4) alone is a power.
_ORDER = r"(?<=\w)\^(?:\{\((\d\d?|[ivx]+)\)\}|\((\d\d?|[ivx]{2,})\)(?=\([\w.]+\))|\((iii|iv|vi+)\))"


def _primes(match: re.Match[str]) -> str:
    order = match[1] or match[2] or match[3]
    return "'" * int(_ROMAN.get(order, order)) if order.isdigit() or order in _ROMAN else match[0]


def clean(text: str) -> Source:
    return Source.of(text).sub(r"#.*", "").sub(r"\*\*", "^").sub(_ORDER, _primes)
