"""The student edition of a notebook."""

from itertools import groupby
from typing import Any


def _is_solution(cell: dict[str, Any]) -> bool:
    return "solution" in cell["metadata"].get("tags", ())


def without_solutions(notebook: dict[str, Any]) -> dict[str, Any]:
    """Replace each run of cells tagged "solution" with one empty code cell."""
    cells: list[dict[str, Any]] = []
    for is_solution, run in groupby(notebook["cells"], _is_solution):
        if not is_solution:
            cells += run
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
