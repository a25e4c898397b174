"""Exponential and truncated iterates beside SymPy loops and Maxima."""

import shutil
import subprocess
import time

import sympy as sp

import vimkit as vk
from tests.benchmarks import polynomial
from tests.benchmarks.timing import best, header, in_child, megabytes, row

CAP = 20  # seconds for a peer
t, tau, A = sp.symbols("t tau A")
POINT = {t: sp.Rational(1, 2), A: sp.Rational(3, 4)}
DUFFING, PENDULUM = vk.load("duffing").with_values(A=None), vk.load("pendulum")


def termwise(integrand):
    terms = sp.Add.make_args(sp.expand(integrand))
    return sp.expand(sum(sp.integrate(sp.powsimp(term), (tau, 0, t)) for term in terms))


def lagak_by_sympy():
    *_, mu, alpha, sigma, gamma = polynomial.VALUES
    decay = [mu, alpha + mu + sigma, gamma + mu, mu]
    u = [x * sp.exp(-a * t) for x, a in zip(polynomial.INITIAL, decay, strict=True)]
    for _ in range(3):
        rates = polynomial.rates(u, *polynomial.VALUES)
        u = [
            x + termwise(-sp.exp(a * (tau - t)) * (x.diff(t) - f).subs(t, tau))
            for x, f, a in zip(u, rates, decay, strict=True)
        ]
    return u[0]


def duffing_by_sympy():
    y = A * sp.cos(t)
    for _ in range(2):
        y += termwise(sp.sin(tau - t) * (y.diff(t, 2) + y + y**3 / 10).subs(t, tau))
    return y


def pendulum_by_sympy():
    y = t
    for _ in range(15):
        residual = y.diff(t, 2) + sp.series(sp.sin(y), t, 0, 29).removeO()
        y += termwise((tau - t) * residual.subs(t, tau))
    return y


LAGAK_BY_MAXIMA = """
a: [5, 947, 969, 5]/1000$ u: [3585, 10, 5, 0]*map(exp, -a*t)$
for k thru 3 do (F: 877/3600000*u[1]*u[3],
  r: [F + 2662/10000, -F, -4/5*u[2], -5478/10000 - 964/1000*u[3] - 142/1000*u[2]],
  u: makelist(expand(exp(-a[i]*t)*([3585, 10, 5, 0][i] - area(exp(a[i]*t)*r[i]))), i, 4))$
y: u[1]$"""
DUFFING_BY_MAXIMA = """
y: A*cos(t)$ flat(f) := expand(trigreduce(expand(f)))$
for k thru 2 do (r: flat(y^3/10),
  y: flat(A*cos(t) + cos(t)*area(flat(sin(t)*r)) - sin(t)*area(flat(cos(t)*r))))$"""
PENDULUM_BY_MAXIMA = """
y: t$ for k thru 15 do y: expand(t - area(area(ratdisrep(taylor(sin(y), t, 0, 28)))))$"""

CASES = {
    "lagak2023, diagonal, iterate 3": (
        lambda: vk.iterate(polynomial.MODEL, 3, linear="diagonal")[3],
        lagak_by_sympy,
        LAGAK_BY_MAXIMA,
    ),
    "Duffing, symbolic amplitude, iterate 2": (
        lambda: vk.iterate(DUFFING, 2, linear="diagonal")[2],
        duffing_by_sympy,
        DUFFING_BY_MAXIMA,
    ),
    "Pendulum through degree 30": (
        lambda: vk.iterate(PENDULUM, 15, degree=30)[15],
        pendulum_by_sympy,
        PENDULUM_BY_MAXIMA,
    ),
}


def ours(name):
    return CASES[name][0]()


def by_sympy(name):
    start = time.perf_counter()
    result = CASES[name][1]()
    return time.perf_counter() - start, result.subs(POINT).evalf(30)


def by_maxima(name):
    script = (
        "area(f) := block([F: integrate(expand(f), t)], F - subst(0, t, F))$"
        f"start: elapsed_real_time()$ {CASES[name][2]} stop: elapsed_real_time()$ fpprec: 40$"
        'print("RESULT", stop - start, float(bfloat(subst([t = 1/2, A = 3/4], y))))$'
    )
    try:
        call = ["maxima", "--very-quiet"]
        done = subprocess.run(call, input=script, capture_output=True, text=True, timeout=CAP)
    except subprocess.TimeoutExpired:
        return None
    return tuple(map(float, done.stdout.split("RESULT")[1].split()))


def main():
    header()
    for name in CASES:
        taken, iterate = best(lambda name=name: ours(name))
        value = next(iter(iterate.values())).subs(POINT).evalf(30)
        peers = {"SymPy loop": in_child(by_sympy, name, cap=CAP)}
        if shutil.which("maxima"):
            peers["Maxima"] = by_maxima(name)
        for peer, result in peers.items():
            assert result is None or abs(result[1] / value - 1) < 1e-14
            row(name, taken, peer, result[0] if result else CAP, capped=result is None)
    print(f"\nLargest peak memory: {max(megabytes(ours, name) for name in CASES):.0f} MB.")
