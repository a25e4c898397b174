"""Tell the sentences of a pasted text from its formulas."""

import re

from vimkit.model.system import System
from vimkit.notation.names import FUNCTIONS, GREEK_NAMES


def without_prose(system: System, text: str, notes: list[str]) -> str:
    """Blank the sentences between the formulas, and the multiplier. A wrapped sum is neither."""
    if "lambda" not in system.symbols:
        text, count = re.subn(
            r"(?m)^(?:λ|lambda)\s=.*(?:\n[^\S\n]+\[.*)*", lambda m: "\n" * m[0].count("\n"), text
        )
        notes += ["The multiplier was not judged."] * bool(count)
    lines, is_open, passed = text.split("\n"), False, []
    known = {*system.symbols, *FUNCTIONS, *GREEK_NAMES}
    for k, line in enumerate(lines):
        formula = line.partition("#")[0].strip()
        word = re.match(r"[A-Za-zÀ-ÖØ-öø-ž]{2,}(?=[\s:,.]|$)", formula)
        is_prose = word and word[0] not in known and not re.search(r"[=+*^\\]|\d\.\d", formula)
        if is_prose and not is_open:
            lines[k] = ""
            passed.append(k + 1)
        elif formula:
            is_open = formula[-1] in "=+-−–*·×/^("
    if passed:
        notes.append(f"Passed over as prose: line {', '.join(map(str, passed))}.")
    return "\n".join(lines)
