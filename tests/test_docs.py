"""The manual's inputs run, and it names every key."""

import re

import pytest
from models import ROOT

from noecc_cli.job.settings import Settings, Solver
from noecc_cli.job.table import Table

INPUT_PAGE = (ROOT / "docs" / "input.md").read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


def test_the_readme_shows_its_examples_input_and_output(run):
    page = (ROOT / "README.md").read_text(encoding="utf-8")
    (text,), (table,) = blocks(page, "yaml"), blocks(page, "text")
    assert text in (ROOT / "inputs" / "methylene.yaml").read_text()
    number, printed = re.compile(r"-?\d+\.\d+"), run(text, "--quiet").stdout
    assert number.sub("", printed).strip() == number.sub("", table).strip()
    assert [*map(float, number.findall(printed))] == pytest.approx([*map(float, number.findall(table))], abs=3e-8)


@pytest.mark.parametrize("text", blocks(INPUT_PAGE, "yaml"), ids=lambda text: text.splitlines()[0])
def test_the_input_pages_examples_run(run, text):
    assert run(text, *["--check"] * ("expected" in text)).exit_code == 0


def test_the_input_page_names_every_key():
    keys = [key for section in (Settings, Solver, Table) for key in section.model_fields]
    assert [key for key in keys if f"`{key}`" not in INPUT_PAGE] == []
