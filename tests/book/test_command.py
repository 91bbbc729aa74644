import re

import nbformat
import pytest

from machrep_lib._book import build
from machrep_lib._book.cli import main
from machrep_lib._book.refresh import refresh
from tests.book.test_notebooks import CHAPTERS, read


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_copy_writes_the_sources_beside_a_users_own_files(tmp_path):
    folder = tmp_path / "my course é"
    folder.mkdir()
    (folder / "notes.txt").write_text("mine")
    assert main(["copy", str(folder)]) == 0
    assert (folder / "notes.txt").read_text() == "mine"
    assert (folder / "book/_static/book.css").is_file()
    for path in CHAPTERS:
        assert (folder / "notebooks" / path.name).read_bytes() == path.read_bytes()


@pytest.mark.parametrize("name", ["_toc.yml", "book", "notebooks/4-mission.ipynb"])
def test_copy_writes_nothing_if_anything_is_in_the_way(tmp_path, capsys, name):
    mine = tmp_path / name
    mine.parent.mkdir(exist_ok=True)
    mine.write_text("mine")
    assert main(["copy", str(tmp_path)]) == 1
    assert f"{mine} already exists" in capsys.readouterr().err
    assert files(tmp_path) == {mine: b"mine"}


def test_copy_does_not_write_through_a_dangling_link(tmp_path):
    (tmp_path / "_toc.yml").symlink_to(tmp_path / "elsewhere")
    assert main(["copy", str(tmp_path)]) == 1
    assert not files(tmp_path)


def test_build_refuses_a_folder_that_is_not_the_book(tmp_path, capsys):
    assert main(["build", str(tmp_path)]) == 1
    assert "has no _config.yml" in capsys.readouterr().err
    assert not files(tmp_path)


def test_build_names_the_missing_extra(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(build, "find_spec", lambda name: None)
    assert main(["build", str(tmp_path / "new")]) == 1
    assert '".[book]"' in capsys.readouterr().err


def test_a_failing_cell_fails_every_build_and_spoils_no_notebook(tmp_path):
    (tmp_path / "_config.yml").write_text("execute: {execute_notebooks: force}")
    (tmp_path / "_toc.yml").write_text("{format: jb-book, root: page}")
    notebook = read(CHAPTERS[0])
    notebook.cells = [nbformat.v4.new_markdown_cell("# Page"), nbformat.v4.new_code_cell("1 / 0")]
    nbformat.write(notebook, tmp_path / "page.ipynb")
    assert [main(["build", str(tmp_path)]) for _ in range(2)] == [1, 1]
    with pytest.raises(Exception, match="ZeroDivisionError"):
        refresh(tmp_path / "page.ipynb")
    assert read(tmp_path / "page.ipynb").cells == notebook.cells


def test_a_student_edition_of_a_teachers_own_copy(tmp_path, capsys):
    mine, page = tmp_path / "mine", "notebooks/1-pooling.ipynb"
    main(["copy", str(mine)])
    notebook = read(mine / page)
    notebook.cells.insert(-1, nbformat.v4.new_code_cell("untagged_secret = 42"))
    notebook.cells.insert(1, nbformat.v4.new_markdown_cell("My own préface"))
    nbformat.write(notebook, mine / page)
    assert main(["copy", str(tmp_path / "theirs"), "--student", "--from", str(mine)]) == 0
    sources = [cell.source for cell in read(tmp_path / "theirs" / page).cells]
    assert "My own préface" in sources and "untagged_secret = 42" not in sources

    del notebook.cells[-1]
    for broken in (nbformat.writes(notebook), "not a notebook"):
        (mine / page).write_text(broken, encoding="utf-8")
        assert main(["copy", str(tmp_path / "none"), "--student", "--from", str(mine)]) == 1
        assert "1-pooling.ipynb" in capsys.readouterr().err
        assert not (tmp_path / "none").exists()


@pytest.fixture(scope="module")
def student_copy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("student")
    assert main(["copy", str(folder), "--student"]) == 0
    return folder


def lines(cells):
    texts = [cell.source for cell in cells]
    texts += [output.get("text", "") for cell in cells for output in cell.get("outputs", ())]
    return {line.strip() for text in texts for line in text.splitlines() if len(line) > 30}


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_no_solution_survives_in_the_student_edition(student_copy, path):
    # Solutions are found by their markers, so that a cell that lost its tag is caught.
    public, secret, inside = [], [], False
    for cell in read(path).cells:
        inside |= "{solution-start}" in cell.source
        (secret if inside or "} Answers" in cell.source else public).append(cell)
        inside &= "{solution-end}" not in cell.source
    student = read(student_copy / "notebooks" / path.name)
    nbformat.validate(student)
    assert [cell for cell in student.cells if cell.source] == public
    answers = [cell for cell in student.cells if not cell.source]
    assert len(answers) == 1 + sum(":::{exercise}" in cell.source for cell in public)
    assert not any(cell.outputs for cell in answers)
    prose = "".join(page.read_text("utf-8") for page in student_copy.glob("book/*.md"))
    assert not [line for line in lines(secret) - lines(public) if line in prose]


def test_the_student_edition_runs_and_builds(student_copy, capsys):
    assert main(["build", str(student_copy)]) == 0
    assert "index.html" in capsys.readouterr().out
    pages = [page.read_text("utf-8") for page in student_copy.glob("_build/html/notebooks/*.html")]
    assert sum(len(re.findall('class="exercise admonition', page)) for page in pages) == 48
    assert not any('class="solution' in page or "dropdown answers" in page for page in pages)
