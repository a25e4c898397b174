"""Recompute Eq. 10 to 12 and Figures 1 to 4 of Lagak and Mohamad 2023."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

import vimkit as vk
from paper_reproductions.common import BLUE, COLOURS, RED, arguments, heading, panels, save, table

PRINTED = Path(__file__).with_name("printed.txt")
MODEL = vk.load("lagak2023")
# Eq. 2 at the values that the paper takes from Harir et al., whose travel terms it does not print.
UNVACCINATED = MODEL.with_values(omega=0, beta=0.897, gamma=0.986)


def as_printed(model: vk.Model) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", vk.VimkitWarning)  # the results repeat it
        return vk.iterate(model, 3, scheme="accumulating")


def coefficients() -> None:
    heading("Eq. 10 to 12: the audit")
    result = vk.audit(MODEL, PRINTED)
    print(result)
    heading("Each coefficient: printed beside computed")
    table(
        ["Iterate", "Power", "Printed", "Computed", ""],
        [
            (
                f"{row.state}_{row.iterate}",
                row.power,
                f"{float(row.printed):.11g}",
                float(row.computed),
                row.kind,
            )
            for row in result.comparisons
        ],
    )


def both_ways() -> None:
    runs = {"As printed (accumulating)": as_printed(MODEL), "VIM": vk.iterate(MODEL, 3)}
    for name, run in runs.items():
        heading(f"Iterate 3: {name}")
        print(run[3])
    heading("Largest error of iterate 3")
    checks = {(name, end): vk.check(runs[name], end) for end in (0.5, 2) for name in runs}
    table(
        ["Scheme", "Up to t", *MODEL.states],
        [(*key, *(f"{e:.4g}" for e in each.max_error.values())) for key, each in checks.items()],
    )
    for name in runs:
        for state, time in checks[name, 2].negative.items():
            print(f"{name}: {state}_3 turns negative at t = {time:.4f}. The true {state} does not.")


def analysis() -> None:
    heading("R0 and conservation")
    values = MODEL.parameters
    print(f"The paper's R0 is beta/gamma = {float(values['beta'] / values['gamma']):.5f}.")
    try:
        vk.r0(MODEL)
    except vk.VimkitError as refusal:
        print(refusal)
    result = vk.r0(MODEL, at={"S": "N"})
    print(f"At S = N, the next-generation R0 is {result.expression} = {result.value:.5f}.\n")
    print(vk.audit(MODEL, "R0 = 0.91"), vk.invariants(MODEL), sep="\n\n")


def figures(folder: Path) -> None:
    times = np.linspace(0, 2, 201)
    models = {"improved model": (MODEL, BLUE), "reference model": (UNVACCINATED, RED)}
    for number, state in enumerate(MODEL.states, 1):
        figure, axes = panels(1, 2, f"Figure {number}: compartment {state}")
        axes[1].sharey(axes[0])
        for name, (model, colour) in models.items():
            true = vk.reference(model, 2)(times)[state]
            dash = "-" if model is MODEL else "--"
            for panel, run in zip(axes, (as_printed(model), vk.iterate(model, 3)), strict=True):
                panel.plot(times, true, color=colour, alpha=0.3, lw=5, label=f"{name}, true")
                panel.plot(times, run[3](times)[state], dash, c=colour, label=f"{name}, iterate 3")
        for panel, title in zip(axes, ("As printed (accumulating)", "VIM"), strict=True):
            panel.set(title=title, xlabel="t (days)", ylabel=f"{state} (people)")
        save(figure, folder, f"figure{number}")


def further_work(folder: Path) -> None:
    heading("200 days: multistage VIM beside RK4")
    times, true = np.linspace(0, 200, 401), vk.reference(MODEL, 200)
    solutions = {"adaptive multistage VIM": vk.solve(MODEL, 200)}
    for step in (0.5, 0.1):
        solutions[f"3 iterations, step {step}"] = vk.solve(MODEL, 200, step=step, iterations=3)
        solutions[f"4 iterations, step {step}"] = vk.solve(MODEL, 200, step=step, iterations=4)
    rk4 = {f"RK4, step {h}": vk.reference(MODEL, 200, method="rk4", step=h) for h in (0.5, 0.1)}
    errors = {
        name: np.max([abs(each(times)[s] - true(times)[s]) for s in MODEL.states], axis=0)
        for name, each in (*solutions.items(), *rk4.items())
    }
    table(["Method", "Largest error"], [(name, f"{e.max():.2g}") for name, e in errors.items()])
    figure, axes = panels(1, 3, "The further work that the paper proposes")
    for panel, states in zip(axes, ("SR", "EI"), strict=False):
        for state, colour in zip(
            states, COLOURS[:2] if "S" in states else COLOURS[2:], strict=False
        ):
            panel.plot(
                times, solutions["adaptive multistage VIM"](times)[state], c=colour, label=state
            )
            panel.plot(
                times[::20], rk4["RK4, step 0.5"](times[::20])[state], "k.", label="RK4, step 0.5"
            )
        panel.set(xlabel="t (days)", ylabel="people")
    for name, dash in (
        ("3 iterations, step 0.5", "--"),
        ("4 iterations, step 0.5", "-."),
        ("RK4, step 0.5", ":"),
    ):
        axes[2].semilogy(times[1:], errors[name][1:], dash, color="black", label=f"error of {name}")
    axes[2].set(xlabel="t (days)", ylabel="largest error of a state")
    save(figure, folder, "further_work")


def main() -> None:
    folder = arguments(__file__, __doc__).parse_args().figures
    coefficients()
    both_ways()
    analysis()
    heading("Figures")
    figures(folder)
    further_work(folder)


if __name__ == "__main__":
    main()
