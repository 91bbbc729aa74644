"""Named SymPy results, one a line."""

from collections.abc import Mapping
from typing import Any


class Equations:
    """Show each SymPy expression after its name, with the equals signs aligned.

    Parameters
    ----------
    sides : mapping
        From each left side, in LaTeX or as a SymPy expression, to its right side.

    Examples
    --------
    >>> import sympy as sp
    >>> from machrep_lib.display import Equations
    >>> Equations({"p_0": 1 / (1 + sp.Symbol("rho"))})
    p_0 = 1/(rho + 1)
    """

    def __init__(self, sides: Mapping[Any, Any]) -> None:
        self._sides = dict(sides)

    def __repr__(self) -> str:
        return "\n".join(f"{left} = {right}" for left, right in self._sides.items())

    def _repr_latex_(self) -> str:
        from sympy import latex

        lines = [
            f"{left if isinstance(left, str) else latex(left)} &= {latex(right)}"
            for left, right in self._sides.items()
        ]
        return r"$$\begin{aligned}" + r" \\[4pt] ".join(lines) + r"\end{aligned}$$"
