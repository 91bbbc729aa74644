"""The student edition of a notebook."""

from itertools import groupby
from typing import Any


def _solution_flags(cells: list[dict[str, Any]]) -> list[bool]:
    """Flag the tagged cells, and all between a solution's markers: a tag is easily forgotten."""
    flags, inside = [], False
    for cell in cells:
        source = "".join(cell["source"])
        inside |= "{solution-start}" in source
        flags.append(inside or "solution" in cell["metadata"].get("tags", ()))
        inside &= "{solution-end}" not in source
    if inside:
        raise ValueError("a {solution-start} has no {solution-end}")
    return flags


def without_solutions(notebook: dict[str, Any]) -> dict[str, Any]:
    """Replace each run of solution cells with one empty code cell."""
    cells: list[dict[str, Any]] = []
    flagged = zip(_solution_flags(notebook["cells"]), notebook["cells"], strict=True)
    for is_solution, run in groupby(flagged, key=lambda pair: pair[0]):
        if not is_solution:
            cells += [cell for _, cell in run]
            continue
        cells.append(
            {
                "cell_type": "code",
                "execution_count": None,
                "id": f"answer-{len(cells)}",
                "metadata": {"tags": ["answer"]},
                "outputs": [],
                "source": [],
            }
        )
    return {**notebook, "cells": cells}
