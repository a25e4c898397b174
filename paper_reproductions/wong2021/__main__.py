"""Recompute Figures 2 to 6 of Wong et al. 2021, as printed and in the conserving form."""

import warnings
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import vimkit as vk
from paper_reproductions.common import (
    COLOURS,
    CREDIT,
    DASHES,
    arguments,
    heading,
    ministry_file,
    panels,
    save,
    table,
)

MODEL = vk.load("wong2021")
GAMMA = float(MODEL.parameters["gamma"])
# The paper's Table 1: the population, and the recovered and new cases on 1 January 2021.
REGIONS = {
    "Malaysia": {"P": 32_700_000, "recovered": 120_000, "X": 2500},
    "Kuala Lumpur": {"P": 1_808_000, "recovered": 12_494, "X": 202},
    "Penang": {"P": 1_767_000, "recovered": 4160, "X": 60},
    "Sabah": {"P": 3_540_000, "recovered": 36_074, "X": 186},
    "Sarawak": {"P": 2_160_000, "recovered": 1115, "X": 8},
}
NUMBERS = (1.1, 1.2)
EFFICACIES = (None, 0.75, 0.85, 0.95)  # None is no vaccine
FORMS = {"conserving": 1, "as printed": 0}


@cache
def solved(region: str, R0: float, efficacy: float | None = None, form: str = "conserving") -> Any:
    vaccine = {"d": 0} if efficacy is None else {"efficacy": efficacy}
    return vk.solve(
        MODEL.with_values(**REGIONS[region], **vaccine, R0=R0, conserving=FORMS[form]), 800
    )


def daily(region: str, infected: Any) -> Any:
    return GAMMA * REGIONS[region]["P"] * infected


def comparison() -> None:
    heading("Malaysia: printed beside computed")

    def peak(*scenario: Any) -> str:
        day, value = solved("Malaysia", *scenario).peak("I")
        return f"{100 * value:.6f}% on day {day:.3f}"

    rows = [
        (f"Final size, no vaccine, R0 = {R0}", printed, f"{solved('Malaysia', R0)(800)['R']:.6f}")
        for R0, printed in zip(NUMBERS, ("17%", "31%"), strict=True)
    ]
    rows.append(("Peak I, no vaccine, R0 = 1.2", "about 1.7%", peak(1.2)))
    for form in FORMS:
        rows.append(
            (f"Peak I, efficacy 0.85, R0 = 1.2, {form}", "about 0.7%", peak(1.2, 0.85, form))
        )
        for R0, printed in zip(NUMBERS, ("about 6,000", "about 20,000"), strict=True):
            cases = daily("Malaysia", solved("Malaysia", R0, 0.85, form).peak("I").value)
            rows.append(
                (f"Peak daily cases, efficacy 0.85, R0 = {R0}, {form}", printed, f"{cases:,.0f}")
            )
        total = sum(solved("Malaysia", 1.2, 0.85, form)(270).values())
        rows.append((f"S + I + R on day 270, {form}", "1", f"{total:.3f}"))
    table(["Quantity", "Printed", "Computed"], rows)


def without_vaccine(folder: Path) -> None:
    for name, title, days in (("2", "daily cases", 270), ("3", "removed (%)", 800)):
        figure, axes = panels(2, 3, f"Figure {name}: no vaccine")
        axes.pop().remove()
        times = np.linspace(0, days, 400)
        for region, panel in zip(REGIONS, axes, strict=True):
            for R0, colour, dash in zip(NUMBERS, COLOURS, DASHES, strict=False):
                values = solved(region, R0)(times)
                curve = daily(region, values["I"]) if name == "2" else 100 * values["R"]
                panel.plot(times, curve, color=colour, linestyle=dash, label=f"$R_0$ = {R0}")
            panel.set(title=region, xlabel="t (days)", ylabel=title)
        save(figure, folder, f"figure{name}")


def with_vaccine(folder: Path) -> None:
    times = np.linspace(0, 270, 271)
    for name, R0 in (("4", 1.1), ("5", 1.2), ("6a", 1.1), ("6b", 1.2)):
        is_daily = name.startswith("6")
        figure, axes = panels(5, 2, f"Figure {name}: vaccination from day 90, $R_0$ = {R0}")
        places = [(region, form) for region in REGIONS for form in FORMS]
        for (region, form), panel in zip(places, axes, strict=True):
            for efficacy, colour, dash in zip(EFFICACIES, COLOURS, DASHES, strict=False):
                infected = solved(region, R0, efficacy, form)(times)["I"]
                label = f"efficacy {efficacy}" if efficacy else "no vaccine"
                curve = daily(region, infected) if is_daily else 100 * infected
                panel.plot(times, curve, color=colour, linestyle=dash, label=label)
            ylabel = "daily cases" if is_daily else "infected (%)"
            panel.set(title=f"{region}, {form}", xlabel="t (days)", ylabel=ylabel)
        save(figure, folder, f"figure{name}")


def january_fit(path: Path, folder: Path) -> None:
    heading("Section 5.1: the fit to 1 to 11 January 2021, at a fixed R0")
    data = vk.read_data(path, ["cases_new"], first="2021-01-01", last="2021-01-11")
    observed, rows = {"gamma*I*P": data.values["cases_new"]}, []
    figure, (panel,) = panels(1, 1, "The fit to January 2021")
    panel.plot(data.times, data.values["cases_new"], "ko", label="reported")
    for R0, printed, colour in zip(NUMBERS, ("0.100, 0.08", "0.108, 0.08"), COLOURS, strict=False):
        for unknowns, dash in (({"gamma": 0.09}, "-"), ({"gamma": 0.09, "X": 2500}, "--")):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", vk.VimkitWarning)  # the table shows them
                fit = vk.fit(
                    MODEL.with_values(R0=R0),
                    data.times,
                    observed,
                    unknowns,
                    bounds={"gamma": (0.001, 5)},
                )
            gamma, first = fit.values["gamma"], fit.values.get("X", 2500)
            found = f"{R0 * gamma:.3f}, {gamma:.3f} ± {fit.errors['gamma']:.3f}"
            rows.append((R0, f"{first:.0f}", printed, found, "at a bound" * bool(fit.notes)))
            cases = gamma * REGIONS["Malaysia"]["P"] * vk.solve(fit.model, 10)(data.times)["I"]
            label, width = f"$R_0$ = {R0}, X(0) = {first:.0f}", 4 if R0 == 1.1 else 1.5
            panel.plot(data.times, cases, dash, c=colour, lw=width, label=label)
    table(["R0", "X(0)", "Printed beta, gamma", "Fitted", ""], rows)
    print(CREDIT)
    panel.set(xlabel="days from 1 January 2021", ylabel="daily cases")
    panel.set_title(CREDIT, fontsize=8)
    save(figure, folder, "january_fit")


def main() -> None:
    options = ministry_file(arguments(__file__, __doc__)).parse_args()
    print(
        "Assumed, where the paper leaves it open: gamma = 0.09, beta = R0*gamma, I(0) = X(0)/gamma."
    )
    comparison()
    without_vaccine(options.figures)
    with_vaccine(options.figures)
    if options.data:
        january_fit(options.data, options.figures)


if __name__ == "__main__":
    main()
