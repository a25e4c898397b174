"""The coefficients of a product of two series, one at a time, as Arb's dot products."""

from collections.abc import Callable, Generator
from functools import cache
from math import isqrt

from flint import arb, arb_mat

Entries = tuple[tuple[int, tuple[int, int]], ...]  # which matrix, and where in it


@cache
def _layout(length: int) -> tuple[int, list[tuple[Entries, Entries]]]:
    """The number m of rows, and for each k the entries that hold a[k] and those that hold b[k].

    Row r holds a, shifted by r. Column q holds b backwards, shifted by qm. Their product is the
    sum of a[j]·b[qm + r - j], so each term is written about √length times, not `length` times.
    """
    m = isqrt(length // 2) + 1
    return m, [
        (
            tuple((r, (0, k + m - 1 - r)) for r in range(m)),
            tuple((q, (q * m + m - 1 - k, 0)) for q in range(k // m, length // m + 1)),
        )
        for k in range(length)
    ]


def _terms(length: int) -> Generator[arb, tuple[arb, arb], None]:
    m, layout = _layout(length)
    rows = [arb_mat(1, length + m) for _ in range(m)]
    columns = [arb_mat(length + m, 1) for _ in range(length // m + 1)]
    a, b = yield arb()
    for k, (in_rows, in_columns) in enumerate(layout):
        for r, entry in in_rows:
            rows[r][entry] = a
        for q, entry in in_columns:
            columns[q][entry] = b
        # Arb would cut its work short at a radius that has built up, so none is kept.
        a, b = yield (rows[k % m] * columns[k // m])[0, 0].mid()


def convolution(length: int) -> Callable[[tuple[arb, arb]], arb]:
    """Given (a[k], b[k]) for k = 0, 1, ... in turn, it returns the sum of a[j]·b[k - j].

    >>> product = convolution(3)
    >>> [int(product((arb(a), arb(b))).unique_fmpz()) for a, b in [(1, 4), (2, 5), (3, 6)]]
    [4, 13, 28]
    """
    terms = _terms(length)
    next(terms)
    return terms.send
