"""Iterates and solutions against time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vimkit.numeric.trajectory import Trajectory
from vimkit.present.canvas import MOST_PANELS, frame, label, legend_below, line_style, panels
from vimkit.verify.check import Check
from vimkit.vim.iterate import Iterate

POINTS = 400


def comparison(check: Check, iterates: Sequence[Iterate], states: Sequence[str]) -> Figure:
    """A panel per state with the iterates and the reference, and a panel of the last's error."""
    truth, states = check.reference, states[: MOST_PANELS - 1]
    times = np.linspace(truth.start, truth.until, POINTS)
    true, curves = truth(times), [each(times) for each in iterates]
    figure, axes = panels(len(states) + 1)
    for state, panel in zip(states, axes, strict=False):
        values = true[state].astype(float)
        panel.plot(times, values, color="0.7", linewidth=4, label="reference")
        for k, (each, curve) in enumerate(zip(iterates, curves, strict=True)):
            style = line_style(len(iterates) - 1 - k)
            shown = np.clip(curve[state], -1e150, 1e150)
            panel.plot(times, shown, label=f"iterate {each.index}", **style)
        frame(panel, values)
        panel.set(xlabel=label(truth.model.t.name), ylabel=label(state))
    legend_below(figure, axes[:-1])
    _errors(axes[-1], check, states)
    return figure


def _errors(panel: Axes, check: Check, states: Sequence[str]) -> None:
    truth = check.reference
    times = np.linspace(truth.start, truth.until, POINTS)[1:]
    errors = check.error(times)
    for k, state in enumerate(states):
        shown = np.clip(errors[state], check._resolution(state) / 1e4 or 1e-17, 1e150)
        panel.semilogy(times, shown, label=label(state), **line_style(k))
    panel.set(xlabel=label(truth.model.t.name), ylabel=f"error of iterate {check.iterate.index}")
    panel.legend(frameon=False, ncols=2)


def trajectory(solution: Trajectory, states: Sequence[str]) -> Figure:
    times = np.linspace(solution.start, solution.until, 5 * POINTS)
    values, states = solution(times), states[:MOST_PANELS]
    figure, (panel,) = panels(1)
    for k, state in enumerate(states):
        panel.plot(times, values[state].astype(float), label=label(state), **line_style(k))
    ylabel = label(states[0]) if len(states) == 1 else "state"
    panel.set(xlabel=label(solution.model.t.name), ylabel=ylabel)
    legend_below(figure, [panel])
    return figure
