"""Bring text from Word, a PDF, LaTeX or Maple to the one spelling that the grammar reads."""

import re
import unicodedata

from vimkit.greek import GREEK
from vimkit.notation.names import FUNCTIONS, GREEK_NAMES, NAME
from vimkit.notation.source import Source
from vimkit.notation.unsupported import FRACTIONAL, INTEGRAL, PARTIAL

_SIGNS = {
    **dict.fromkeys("−–—‐‑‒", "-"),
    **dict.fromkeys("·×∙⋅∗•", "*"),
    **dict.fromkeys("÷⁄∕", "/"),
    **dict.fromkeys("’′‘´ʹʼ", "'"),
    **dict.fromkeys('″”"', "''"),
    **dict.fromkeys("≈≅≃≔", "="),
    **dict.fromkeys("…⋯", "..."),
    **dict.fromkeys("\ufeff\u00ad\u200b\u200c\u200d\u2060\u2061", ""),
    **dict.fromkeys("\u2028\u2029\u0085\v\f", "\n"),
    "‴": "'''",
    "ˆ": "^",
    "√": " sqrt ",
    "∞": "oo",
    "\u2062": " ",
    "ς": "σ",
    "∆": "Δ",
    "ɛ": "ε",
}
_SUPERSCRIPTS, _SUBSCRIPTS = "[⁰¹²³⁴-⁹⁺⁻⁽⁾ⁿⁱˣᵗᵐᵏ]+", "[₀-₉ₐ-ₜᵢ-ᵥⱼ]+"
_ACCENTS = {"\u0302": "_hat", "\u0303": "_tilde", "\u0304": "_bar", "\u0305": "_bar"}
_DOTS = {"\u0307": "'", "\u0308": "''", "\u20db": "'''"}
_LETTERS = "".join(GREEK)
_COMMANDS = {
    **dict.fromkeys(("cdot", "times", "ast"), "*"),
    **dict.fromkeys(("quad", "qquad"), "  "),
    **dict.fromkeys(("ldots", "cdots", "dots"), "..."),
    **dict.fromkeys(("approx", "simeq", "cong", "coloneqq"), "="),
    **dict.fromkeys(("dfrac", "tfrac", "cfrac"), r"\frac"),
    **dict.fromkeys(("lvert", "rvert", "vert"), "|"),
    **dict.fromkeys(("nonumber", "notag", "displaystyle", "left", "right"), " "),
    **{f"{size}{side}": " " for size in ("big", "Big", "bigg", "Bigg") for side in ("", "l", "r")},
    "prime": "'",
    "infty": "oo",
    "div": "/",
    "ell": "l",
}
_WRAPPERS = (
    "mathrm|mathit|mathbf|mathsf|mathcal|mathscr|boldsymbol|bm|operatorname|text|textrm|textit"
)
_ROMAN = {"iii": 3, "iv": 4, "v": 5, "vi": 6, "vii": 7, "viii": 8, "ix": 9}
_FRACTION = r"(?:alpha|\d*[./]\d+)"
_LABEL = r"\(\d+(?:\.\d+)?[a-z]?\)[ \t]*$"  # an equation's number
_AMBIGUOUS = {
    r"(?<=[×·⋅]) *10[−–-]\d": "this looks like a power that lost its raising. Write 2.5e-3.",
    r"(?<![\w.^])\d+·(?!10[\^⁰-⁹¹²³⁻])\d": "is this a decimal point or a product? Write . or *.",
    r"\d[¼-¾⅐-⅞]": "is this a sum or a product? Write it as a decimal.",
    r"= *[\d.]+–[\d.]+ *$": "this looks like a range. Give one value.",
}
_REFUSED = {
    rf"(?<=[\w)}}])(?<!sin|cos|tan|exp|log|qrt) {_LABEL}": (
        "is this the equation's number or a factor? Remove it, or write * before it."
    ),
    r"\bsqrt *\[": "write this root as a power, such as y^(1/4).",
    r"\blog_?\d": "write a logarithm to a base as log(y)/log(2).",
    r"∫|\\i?int(?![A-Za-z])": INTEGRAL,
    r"∂|\\partial": PARTIAL,
    rf"(?<!\w)D(?:_\w+)?\^[({{]? *{_FRACTION} *[)}}]?(?:_\w+)? *\(?[A-Za-z][^=\n]*=": FRACTIONAL,
    rf"(?<!\w)d\^[({{]? *{_FRACTION} *[)}}]? *[A-Za-z][^=\n]*=": FRACTIONAL,
}


def clean(text: str) -> Source:
    source = Source.of(text).sub(r"#.*|^[ \t\ufeff]*%.*", "")
    _refuse(source, _AMBIGUOUS)
    source = _latex(_maple(_typeset(source))).sub(r"\*\*", "^")
    source = source.sub(rf"(?<=[\w)}}\],.'])(?: {{2,}}|\t)[ \t]*{_LABEL}", "")
    _refuse(source, _REFUSED)
    source = source.sub(
        r"(?<![\w)] )(?<![\w)])\|([^|\n=]+)\||(?<=[\w)] )\|(?! )([^|\n=]+)\|", r" abs(\1\2)"
    )
    # y^(4)(x), y^(4)(0), y^{(4)} and y^(iv) are derivatives. y^(4) alone is a power.
    order = r"\^(?:[({]\((\d\d?|[ivx]+)\)[)}]|\((\d\d?)\)(?=\([\w.]+\))|[({](iii|iv|vi+)[)}])"
    return source.sub(rf"(?<=\w){order}", _primes)


def _refuse(source: Source, table: dict[str, str]) -> None:
    for pattern, message in table.items():
        if match := re.search(pattern, source.text, re.MULTILINE):
            raise source.error(message, match.start())


def _primes(match: re.Match[str]) -> str:
    order = match[1] or match[2] or match[3]
    return "'" * int(_ROMAN.get(order, order)) if order.isdigit() or order in _ROMAN else match[0]


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("−", "-")


def _typeset(source: Source) -> Source:
    """What a word processor or a PDF gives."""
    if source.text.isascii() and '"' not in source.text:
        return source.sub(r"[\v\f]", "\n")
    source = source.sub(f"[{''.join(_SIGNS)}]", lambda m: _SIGNS[m[0]])
    source = source.sub(_SUPERSCRIPTS, _superscript)
    source = source.sub(rf"({_SUBSCRIPTS})(?=[A-Za-z])", r"\1 ")
    source = source.sub(
        _SUBSCRIPTS, lambda m: _plain(m[0]) if _plain(m[0]).isdigit() else f"_{_plain(m[0])}"
    )
    source = source.sub("[¼-¾⅐-⅞]", lambda m: f"({_plain(m[0]).replace('⁄', '/')})")
    source = source.sub(r"[^\x00-\x7f]", lambda m: unicodedata.normalize("NFKD", m[0]))
    source = source.sub(f"[{''.join(_ACCENTS)}]", lambda m: _ACCENTS[m[0]] + "\0")
    source = source.sub(rf"([{''.join(_DOTS)}])((?:_\w+|\d+)?)", lambda m: m[2] + _DOTS[m[1]])
    # A Greek letter starts a new name, unless it is a subscript or follows the d of dθ/dτ.
    source = source.sub(rf"(?<=[\w\0])(?<!_)(?<!\bd)(?=[{_LETTERS}])|(?<=π)(?=[A-Za-z])", " ")
    source = source.sub(r"\0(?=[A-Za-z])", " ").sub(r"\0", "")
    if glued := re.search(rf"(?<!_)[{_LETTERS}](?=[A-Za-z])", source.text):
        raise source.error(
            "letters that touch a Greek letter may be a product or a subscript. Write β*S*I or "
            "β S I for a product, and β_h for a name.",
            glued.start(),
        )
    return source.sub(f"[{_LETTERS}]", lambda m: GREEK[m[0]])


def _superscript(match: re.Match[str]) -> str:
    text = _plain(match[0])
    return f"^{text} " if text.isdigit() else f"^{{{text}}}"


def _maple(source: Source) -> Source:
    source = source.sub(r"^[ \t]*>|\brestart\b|\bwith\(\w+\)", "")
    source = source.sub(rf"(?<![\w.]){NAME}\s*:=(?=[^;:=\n]*=)", "").sub(":=", "=")
    source = source.sub(rf"(?<=,)\s*\[?({NAME})\s*\$\s*(\d+)\]?", r" \1, \2").sub(
        r"\bDiff\(", "diff("
    )
    source = source.sub(
        rf"\(\s*D\s*@@\s*(\d\d?)\s*\)\s*\(({NAME})\)", lambda m: m[2] + "'" * int(m[1])
    )
    source = source.sub(rf"\bD\(D\(({NAME})\)\)(?=\()", r"\1''").sub(
        rf"\bD\(({NAME})\)(?=\()", r"\1'"
    )
    source = source.sub(r"(?<=[A-Za-z])__(?=[A-Za-z0-9])", "_").sub(
        r"(?<=[A-Za-z])(?<!sqrt)\[(\d+)\]", r"_\1"
    )
    source = source.sub(rf"(?<=\w)\s*=\s*\(?({NAME})\)?\s*->", r"(\1) =")
    if ":=" in source.original or "diff(" in source.text:
        source = source.sub(
            r"\bPi\b(?!\s*=)", "Pi" if re.search(r"\bPi\s*=", source.text) else "pi"
        )
    return source


def _latex(source: Source) -> Source:
    if not re.search(r"[\\$&{~]", source.text):
        return source
    source = source.sub(r"\\\\(?:\[[^\]\n]*\])?", "\n").sub(
        r"\\(?:left|right)\.|\\left\\\{(?=\s*\\begin)", " "
    )
    source = source.sub(r"\\begin\{array\}\{\w*\}|\\(?:begin|end|tag|label)\*?\{[^{}]*\}", " ")
    source = source.sub(r"\\[\[\]()]|\$+|[&~]|\\[,;:! ]", " ").sub(r"\\([{}])", r"\1")
    source = source.sub(r"(\\[A-Za-z]+_[A-Za-z0-9])(?=[A-Za-z])", r"\1 ")  # TeX lowers one letter
    source = source.sub(r"\\([A-Za-z]+)", _command)
    for _ in range(2):
        source = source.sub(rf"\\(?:{_WRAPPERS})\s*\{{([^{{}}]*)\}}", r"\1")
    source = source.sub(
        r"\^\s*\{?\s*('+)\s*\}?", lambda m: m[1] + "}" * (m[0].count("}") > m[0].count("{"))
    )
    source = source.sub(
        r"\s*_\s*\{\s*(\w[\w, ]*)\}", lambda m: "_" + "_".join(re.findall(r"\w+", m[1])) + "\0"
    )
    accent = r"\\(?:wide)?(hat|tilde|bar|overline|dot|ddot|dddot)"
    accent += r"\s*(?:\{\s*(\w+)[\s\0]*\}|(\w+))((?:_\w+)?)"
    source = source.sub(r"\s+(?=_)|(?<=_)\s+", "").sub(accent, _accented)
    source = source.sub(r"\0(?=\w)", " ").sub(r"\0", "").sub(r"(?<=\w) +(?=')", "")
    source = source.sub(r"\\frac\s*(\d)\s*(\d)", r"\\frac{\1}{\2}").sub(r"\bsqrt\s*\[3\]", "cbrt")
    return source.sub(r"(?<=\d)\{,\}(?=\d)", ",")


def _command(match: re.Match[str]) -> str:
    name = match[1].removeprefix("var") if match[1].removeprefix("var") in GREEK_NAMES else match[1]
    if name in GREEK_NAMES or name in FUNCTIONS:
        return f" {name}"
    return _COMMANDS.get(name, match[0])


def _accented(match: re.Match[str]) -> str:
    accent, name, subscript = match[1].replace("overline", "bar"), match[2] or match[3], match[4]
    if accent.endswith("dot"):
        return (
            f" {name}{subscript}"
            + "'" * (len(accent) - 2)
            + " " * (match.string[match.end() :][:1] != "(")
        )
    return f" {name}_{accent}{subscript}\0"
