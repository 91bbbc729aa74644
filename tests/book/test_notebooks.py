"""What nbval does not check: that the chapters were run, are complete, and can fail."""

import re

import nbformat
import pytest
from nbclient.exceptions import CellExecutionError

from machrep_lib._book.refresh import execute
from tests.shops import ROOT

CHAPTERS = sorted((ROOT / "notebooks").glob("*.ipynb"))
every_chapter = pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)


def read(path):
    return nbformat.read(path, as_version=4)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def check_executed(notebook):
    counts = [cell.execution_count for cell in code_cells(notebook)]
    assert counts == list(range(1, len(counts) + 1)), "not run from top to bottom: make refresh"


def test_every_notebook_is_in_the_book():
    listed = re.findall(r"file: notebooks/(\S+)", (ROOT / "_toc.yml").read_text())
    assert listed == [path.stem for path in CHAPTERS]
    assert len(listed) == 8


@every_chapter
def test_every_cell_was_executed(path):
    check_executed(read(path))


def test_an_unexecuted_cell_is_rejected():
    notebook = read(CHAPTERS[0])
    code_cells(notebook)[3].execution_count = None
    with pytest.raises(AssertionError, match="make refresh"):
        check_executed(notebook)


@every_chapter
def test_stored_outputs_are_clean(path):
    assert path.stat().st_size < 600_000
    sliders = 0
    for cell in code_cells(read(path)):
        assert len(cell.source.splitlines()) < 15, cell.source
        assert not re.search("nbval|skip|raises", f"{cell.metadata} {cell.source}", re.I)
        for output in cell.outputs:
            data = output.get("data", {})
            assert output.output_type != "error" and output.get("name") != "stderr"
            text = output.get("text") or data["text/plain"]
            assert not re.search(r"np\.float|Simulating|\.\d{10}", text), text
            # SymPy prints a name with braces as it stands, so "mu_{n+1}" comes out spelled.
            assert not re.search(r"(?<![\\a-z])(lambda|mu|tau|psi)_", data.get("text/latex", ""))
            sliders += text.startswith("Slider")
            if "image/png" in data:
                assert cell.metadata.mystnb.image.alt and cell.metadata.mystnb.figure.caption
    assert sliders == 1


@every_chapter
def test_each_exercise_has_a_hint_and_a_solution_that_asserts(path):
    text = "\n".join(cell.source for cell in read(path).cells)
    exercises = text.split(":::{exercise}")[1:]
    assert len(exercises) >= 6
    for exercise in exercises:
        assert re.search("} Hint.*solution-start.*assert .*solution-end", exercise, re.S)
    quiz = text.split("## True or false?")[1].split("## Exercises")[0]
    assert len(re.findall(r"\*\*(?:True|False)\.\*\*", quiz)) == 3


@every_chapter
def test_a_chapter_fails_if_a_rate_in_the_library_is_one_percent_out(path):
    # The age-limit method has no failure rate to spoil: it integrates the lifetime law.
    rate = "repairman_rate" if "age" in path.stem else "machine_rate"
    sabotage = (
        "from machrep_lib._methods import rates\n"
        f"rates.{rate} = lambda shop, true=rates.{rate}: 1.01 * true(shop)"
    )
    notebook = read(path)
    # The chapter itself must notice, before any exercise does.
    notebook.cells = [
        cell for cell in notebook.cells if "solution" not in cell.metadata.get("tags", ())
    ]
    notebook.cells.insert(0, nbformat.v4.new_code_cell(sabotage))
    with pytest.raises(CellExecutionError) as failure:
        execute(notebook)
    assert failure.value.ename == "AssertionError"


def test_the_last_chapter_runs_on_a_readers_own_inputs():
    notebook = read(CHAPTERS[-1])
    code_cells(notebook)[0].source = """
lifetimes = [12, 30, 41, 18, 55, 23, 60, 60, 37, 9, 48, 60, 27, 33]
still_running = [days == 60 for days in lifetimes]
repairs = [1.5, 2, 4, 3, 2.5, 6, 1, 3.5, 2, 5]
unit, mission, machines, required, min_availability = "day", 30, 12, 10, 0.995
idle_cost, wage, spare_cost = 900, 300, 40
crews, stocks = range(1, 6), range(10)
"""
    execute(notebook)
    printed = [output.get("text") for cell in code_cells(notebook) for output in cell.outputs]
    assert "These are your own inputs.\n" in printed
