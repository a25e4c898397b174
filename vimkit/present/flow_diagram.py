"""The compartments of a model as boxes, and the flows between them as arrows."""

import sympy as sp
from matplotlib.figure import Figure

from vimkit.errors import VimkitError
from vimkit.model.system import System
from vimkit.notation.printing import brief, math
from vimkit.present.canvas import COLOURS, Plot, label, plain
from vimkit.stability.flows import Flows

_MOST_BOXES = 10


def _caption(rate: sp.Expr) -> str:
    shown = math(rate)
    return (
        plain(brief(rate, 40))
        if r"\text" in shown.latex or len(shown.text) > 70
        else f"${shown.latex}$"
    )


def flow_diagram(system: System) -> Figure:
    rates, states = system.first_order(system.symbolic_rates), system.variables
    flows = Flows(rates, states, system.values)
    if not flows.transfers or len(states) > len(system.states):
        raise VimkitError("This is not a compartment model, so it has no flow diagram.")
    if len(states) > _MOST_BOXES:
        raise VimkitError(f"A flow diagram of over {_MOST_BOXES} compartments would be unreadable.")
    arrows: dict[tuple[int, int], sp.Expr] = {}
    other = dict(zip(states, rates, strict=True))
    for loser, gain in flows.transfers:
        ends = states.index(loser), states.index(gain.state)
        arrows[ends] = arrows.get(ends, sp.S.Zero) + gain.expr
        other[loser] += gain.expr
        other[gain.state] -= gain.expr
    figure = Plot(figsize=(max(2.2 * len(states), 6), 3.6), layout="constrained")
    panel = figure.add_subplot(xlim=(-0.6, len(states) - 0.4), ylim=(-1, 1))
    panel.axis("off")

    def arrow(start: tuple[float, float], end: tuple[float, float], bend: float = 0) -> None:
        style = {"arrowstyle": "-|>", "color": "0.25", "connectionstyle": f"arc3,rad={bend}"}
        panel.annotate("", end, start, arrowprops=style)

    def write(x: float, y: float, rate: sp.Expr) -> None:
        panel.text(
            x,
            y,
            _caption(rate),
            ha="center",
            va="center",
            fontsize=11,
            bbox={"fc": "white", "ec": "none", "pad": 1},
        )

    for (a, b), rate in arrows.items():
        if b == a + 1:
            arrow((a + 0.14, 0), (b - 0.14, 0))
            write(a + 0.5, 0.14, rate)
        else:  # forward above the row, and backward below it
            side, bend = (1 if b > a else -1), 0.35 / abs(b - a) ** 0.5
            arrow((a + 0.08 * side, 0.15 * side), (b - 0.08 * side, 0.15 * side), -bend)
            write(
                (a + b) / 2 + 0.3 * ((a + b) % 2 == 0),
                side * (0.17 + 0.6 * bend * abs(b - a)),
                rate,
            )
    for k, state in enumerate(states):
        box = {"boxstyle": "round,pad=0.6", "fc": "#E6F1F8", "ec": COLOURS[0]}
        panel.text(k, 0, label(state.name), ha="center", va="center", fontsize=14, bbox=box)
        terms = sp.Add.make_args(sp.expand_mul(other[state]))
        losses, gains = sp.sift(terms, lambda x: x.could_extract_minus_sign(), binary=True)
        if sp.Add(*gains) != 0:
            arrow((k, 0.75), (k, 0.17))
            write(k, 0.85, sp.Add(*gains))
        if losses:
            arrow((k, -0.17), (k, -0.75))
            write(k, -0.85, -sp.Add(*losses))
    return figure
