"""The command line, tables and figure style that the reproductions share."""

import argparse
from collections.abc import Iterable, Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from rich import box
from rich.console import Console
from rich.table import Table

# From Okabe and Ito's palette.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00")
BLUE, RED = COLOURS[:2]
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
CREDIT = (
    "Data: Ministry of Health Malaysia, under the Malaysian Government Open Data Terms of Use 1.0"
)


def arguments(module: str, description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    default = Path(module).parent / "figures"
    parser.add_argument("--figures", type=Path, default=default, help="where to write the figures")
    return parser


def ministry_file(parser: argparse.ArgumentParser) -> argparse.ArgumentParser:
    parser.add_argument("--data", type=Path, help="the Ministry of Health's cases_malaysia.csv")
    return parser


def heading(title: str) -> None:
    print(f"\n{title}\n{'=' * len(title)}")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    shown = Table(*header, box=box.SIMPLE_HEAD, pad_edge=False)
    for row in rows:
        shown.add_row(*(f"{cell:.10g}" if isinstance(cell, float) else str(cell) for cell in row))
    Console(width=120, markup=False).print(shown)


def panels(rows: int, columns: int, title: str) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(max(4.2 * columns, 7), 2.7 * rows + 1.2), layout="constrained")
    figure.suptitle(title)
    axes = [figure.add_subplot(rows, columns, k + 1) for k in range(rows * columns)]
    for each in axes:
        each.grid(alpha=0.25)
        each.spines[["top", "right"]].set_visible(False)
    return figure, axes


def save(figure: Figure, folder: Path, name: str) -> None:
    """With one legend for all panels, below them."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    columns = 2 if len(entries) == 4 else 3
    figure.legend(
        entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False
    )
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / f"{name}.png", dpi=90, metadata={"Software": None})
    print(f"Wrote {name}.png in {folder}")
