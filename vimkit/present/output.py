"""A figure, or LaTeX, of any result."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import sympy as sp

from vimkit.arguments import choice
from vimkit.errors import VimkitError
from vimkit.model.model import Model, system_of
from vimkit.notation.printing import math, significant
from vimkit.notation.result import ByName, Result
from vimkit.numeric.fit import Fit
from vimkit.numeric.reference import reference
from vimkit.numeric.sweep import Sweep
from vimkit.numeric.trajectory import Trajectory
from vimkit.stability.equilibria import Equilibria
from vimkit.stability.equilibrium import Equilibrium
from vimkit.stability.reproduction import Reproduction
from vimkit.stability.threshold import Threshold
from vimkit.verify.certify import Certificate
from vimkit.verify.check import Check, check, on_a_branch
from vimkit.vim.iterate import Iterate
from vimkit.vim.run import Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def latex(result: Any, *, digits: int = 10, exact: bool = False) -> str:
    """LaTeX of a result, or of a SymPy expression, for a document that loads amsmath."""
    if isinstance(result, Result):
        return result.to_latex(digits=digits, exact=exact)
    if isinstance(result, sp.Basic | sp.MatrixBase):
        return math(result, significant(None if exact else digits)).latex
    if isinstance(result, list | tuple):
        return "\n\n".join(latex(each, digits=digits, exact=exact) for each in result)
    raise VimkitError(f"Expected a vimkit result or a SymPy object, not {type(result).__name__}.")


def plot(
    result: Any,
    until: float | None = None,
    *,
    states: Sequence[Any] | None = None,
    kind: str | None = None,
) -> "Figure":
    """A Matplotlib figure of a result. Save it with its `savefig`.

    A run or an iterate is drawn against the reference up to `until`, one unit of time by default,
    with its error on a log axis, to which a certificate adds its bounds. A model or a solution is
    drawn against time. Equilibria give their eigenvalues, R0 its sensitivity bars, and a threshold
    its bifurcation diagram. With kind="phase", a model or its equilibria give a phase portrait.
    `states` chooses what is drawn.
    """
    from vimkit.present import curves, dynamics

    if kind is not None:
        choice("kind of plot", kind, ["phase"])
        system = system_of(getattr(result, "model", result))
        names = [variable.name for variable in system.variables]
        return dynamics.phase_portrait(system, _chosen(names, states), until)
    if isinstance(result, Equilibria | Equilibrium):
        return dynamics.eigenvalues(result if isinstance(result, Equilibria) else [result])
    if isinstance(result, Reproduction):
        return dynamics.sensitivities(result)
    if isinstance(result, Threshold):
        return dynamics.bifurcation(result)
    if isinstance(result, Run | Iterate):
        result = on_a_branch(result)
        checked = check(result, until)
        shown = (result[1:] or result[:])[-4:] if isinstance(result, Run) else [result]
        return curves.comparison(checked, shown, _chosen(list(checked.iterate), states))
    if isinstance(result, Check):
        return curves.comparison(result, [result.iterate], _chosen(list(result.iterate), states))
    if isinstance(result, Certificate):
        checked = check(result._iterate, result.until)
        names = _chosen(list(checked.iterate), states)
        return curves.comparison(checked, [checked.iterate], names, result.bound)
    if isinstance(result, Sweep):
        return curves.scenarios(result, _chosen(result.model.states, states or result._states))
    if isinstance(result, Fit):
        return curves.fitted(result)
    if isinstance(result, Model) and until is not None:
        result = reference(result, until)
    if isinstance(result, Trajectory):
        return curves.trajectory(result, _chosen(result.model.states, states))
    raise VimkitError(f"There is no plot of {type(result).__name__}. Pass a run or a solution.")


def _chosen(names: Sequence[str], states: Sequence[Any] | None) -> list[str]:
    known = ByName((name, name) for name in names)
    return [known[state] for state in ([states] if isinstance(states, str) else states or names)]
