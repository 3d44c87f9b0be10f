"""The docstrings, the manual and the examples say what the module does.

With PARAOPT_UPDATE_DOCS=1, these tests write the stub and the pictures of the examples anew.
"""

import doctest
import os
import re
import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import paraopt

ROOT = Path(__file__).resolve().parents[2]
UPDATES = "PARAOPT_UPDATE_DOCS" in os.environ
PAGES = [page for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")] if "```pycon" in page.read_text()]


def keep_pictures():
    for picture in Path().glob("*.png") if UPDATES else []:
        shutil.copy(picture, ROOT / f"docs/images/python_{picture}")


def check_examples(name, text, names):
    test = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test)
    assert failed == 0 and tried > 0


@pytest.mark.parametrize("name", sorted({*paraopt.__all__} - {"Error", "KeywordError", "ParaoptWarning"}))
def test_the_examples_of_a_docstring(name):
    check_examples(name, getattr(paraopt, name).__doc__, {"np": np, "paraopt": paraopt})


def test_the_examples_of_the_package_itself():
    check_examples("paraopt", paraopt.__doc__, {})
    assert doctest.testmod(sys.modules["paraopt._declarations"]) == (0, 1)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_sessions_of_a_page(page):
    check_examples(page.name, "\n".join(re.findall(r"```pycon\n(.*?)```", page.read_text(), re.DOTALL)), {})
    keep_pictures()


@pytest.mark.parametrize("script", sorted(ROOT.glob("data/examples/python/*.py")), ids=lambda script: script.name)
def test_an_example_prints_what_its_docstring_says(script, capsys):
    names = runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out.split() == names["__doc__"].split("It prints:")[1].split()
    assert Path(script.stem + ".png").stat().st_size > 10_000
    keep_pictures()


def test_the_stub_is_that_of_the_declarations():
    stub = runpy.run_path(str(ROOT / "tools/docs/python_stub.py"))["stub"]()
    path = ROOT / "tools/python/paraopt/__init__.pyi"
    if UPDATES:
        path.write_text(stub)
    assert path.read_text() == stub, "the stub is stale; run PARAOPT_UPDATE_DOCS=1 tests/run -R docs"
