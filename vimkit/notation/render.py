"""Blocks as terminal text, LaTeX and Markdown."""

import re
import textwrap
from collections.abc import Callable, Iterable, Sequence

from vimkit.notation.document import Block, Formula, Heading, Inline, Paragraph, Table
from vimkit.notation.printing import Math, escape_latex

WIDTH = 100
TYPESET_WIDTH = 72  # characters of a formula's text that fit a printed line


def lines(parts: Sequence[Math], width: int) -> list[list[Math]]:
    rows: list[list[Math]] = [[]]
    used = 0
    for part in parts:
        if rows[-1] and used + len(part.text) > width:
            rows.append([])
            used = 4
        rows[-1].append(part)
        used += len(part.text)
    return rows


def _plain(part: Inline) -> str:
    return part if isinstance(part, str) else part.text


def to_text(blocks: Iterable[Block]) -> str:
    pieces, previous = [], None
    for block in blocks:
        if previous is not None:
            is_close = isinstance(block, Formula) and not isinstance(previous, Table)
            pieces.append("\n" if is_close or isinstance(previous, Heading) else "\n\n")
        pieces.append(_text_block(block))
        previous = block
    return "".join(pieces)


def _text_block(block: Block) -> str:
    match block:
        case Heading(title, level):
            return f"{title}\n{'=-'[level - 1] * len(title)}"
        case Paragraph(parts):
            return textwrap.fill("".join(map(_plain, parts)), WIDTH, break_on_hyphens=False)
        case Formula(parts):
            return "\n   ".join("".join(p.text for p in row) for row in lines(parts, WIDTH))
        case Table(header, rows):
            cells = [[_plain(cell) for cell in row] for row in (header, *rows)]
            widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
            cells.insert(1, ["-" * width for width in widths])
            return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def _typeset(parts: Iterable[Inline], escape: Callable[[str], str]) -> str:
    return "".join(escape(p) if isinstance(p, str) else f"${p.latex}$" for p in parts)


def aligned(formula: Formula) -> str:
    rows = ("".join(part.latex for part in row) for row in lines(formula.parts, TYPESET_WIDTH))
    return "&" + " \\\\\n&\\quad ".join(rows)


def _grouped(blocks: Iterable[Block]) -> list[Heading | Paragraph | Table | list[Formula]]:
    """Formulas that follow each other share one display."""
    groups: list[Heading | Paragraph | Table | list[Formula]] = []
    for block in blocks:
        if not isinstance(block, Formula):
            groups.append(block)
        elif groups and isinstance(groups[-1], list):
            groups[-1].append(block)
        else:
            groups.append([block])
    return groups


def to_latex(blocks: Iterable[Block]) -> str:
    """A fragment for the body of a document that loads amsmath."""
    pieces = []
    for block in _grouped(blocks):
        match block:
            case Heading(title, level):
                pieces.append(rf"\{'sub' * (level - 1)}section*{{{escape_latex(title)}}}")
            case Paragraph(parts):
                pieces.append(_typeset(parts, escape_latex))
            case Table(header, rows):
                head, *body = (
                    " & ".join(_typeset([cell], escape_latex) for cell in row) + r" \\"
                    for row in (header, *rows)
                )
                head, body = "{}" + head, ["{}" + row for row in body]  # a row may start with [
                opening = rf"\begin{{tabular}}{{{'l' * len(header)}}}"
                pieces.append("\n".join([opening, head, r"\hline", *body, r"\end{tabular}"]))
            case formulas:
                body_text = " \\\\\n".join(map(aligned, formulas))
                pieces.append(f"\\begin{{align*}}\n{body_text}\n\\end{{align*}}")
    return "\n\n".join(pieces)


def _escape_markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|$#&]", lambda match: f"&#{ord(match[0])};", text)


def to_markdown(blocks: Iterable[Block]) -> str:
    pieces = []
    for block in _grouped(blocks):
        match block:
            case Heading(title):
                pieces.append(f"**{_escape_markdown(title)}**")
            case Paragraph(parts):
                pieces.append(_typeset(parts, _escape_markdown))
            case Table(header, rows):
                cells = [
                    [_typeset([cell], _escape_markdown).replace("|", r"\vert ") for cell in row]
                    for row in (header, *rows)
                ]
                cells.insert(1, [":--"] * len(header))
                pieces.append("\n".join(f"| {' | '.join(row)} |" for row in cells))
            case formulas:
                body = " \\\\\n".join(map(aligned, formulas))
                pieces.append(f"$$\n\\begin{{aligned}}\n{body}\n\\end{{aligned}}\n$$")
    return "\n\n".join(pieces)
