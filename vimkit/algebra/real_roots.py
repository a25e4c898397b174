"""The real roots of a rational polynomial, isolated by Arb."""

from collections.abc import Mapping

import sympy as sp
from flint import ctx, fmpq, fmpq_poly


def real_roots(terms: Mapping[int, fmpq], digits: int) -> list[sp.Rational]:
    """Each distinct root once, in order: a rational one exactly, any other to so many digits."""
    poly = fmpq_poly([terms.get(k, 0) for k in range(max(terms, default=0) + 1)])
    roots = []
    with ctx.workdps(digits):
        for factor, _ in poly.factor()[1]:
            if factor.degree() == 1:
                roots.append(-factor[0] / factor[1])
            else:
                roots += [
                    z.real.mid().fmpq() for z, _ in factor.complex_roots() if z.imag.is_zero()
                ]
    return [sp.Rational(int(x.p), int(x.q)) for x in sorted(roots)]
