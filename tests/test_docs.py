"""The examples in docstrings and in the manual run, and print what they show."""

import doctest
import importlib
import pkgutil
import re
import runpy

import numpy as np
import pytest

import mcx
from support import ROOT

PACKAGES = [mcx] + [
    importlib.import_module(name)
    for _, name, is_package in pkgutil.walk_packages(mcx.__path__, "mcx.")
    if is_package and "._" not in name
]
PUBLIC = {f"{package.__name__}.{name}": getattr(package, name) for package in PACKAGES for name in package.__all__}
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])


def pictures(page):
    return [page.parent / target for target in re.findall(r"\]\((pictures/[^)]+)\)", page.read_text("utf-8"))]


ILLUSTRATED = [page for page in PAGES if pictures(page)]


def check(text, name):
    test = doctest.DocTestParser().get_doctest(text, {"np": np, "mcx": mcx}, name, None, 0)
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(test).failed == 0


@pytest.mark.parametrize("name", [name for name, value in PUBLIC.items() if callable(value)])
def test_docstring(name):
    value = PUBLIC[name]
    assert value.__doc__
    members = [member for key, member in vars(value).items() if key[0] != "_"] if isinstance(value, type) else []
    check("\n\n".join(each.__doc__ or "" for each in [value, *members]), name)


@pytest.mark.parametrize("page", [page for page in PAGES if page not in ILLUSTRATED], ids=lambda page: page.name)
def test_page(page):
    check("\n".join(re.findall(r"```pycon\n(.*?)```", page.read_text("utf-8"), re.DOTALL)), page.name)


@pytest.mark.parametrize("page", ILLUSTRATED, ids=lambda page: page.name)
def test_page_with_pictures(page):
    """It runs with only its own imports, and draws a figure for each picture."""
    pytest.importorskip("matplotlib")
    figures = runpy.run_path(str(ROOT / "docs" / "draw.py"))["figures"]
    assert [path for path, figure in figures(page) if figure.axes] == pictures(page)


def test_every_picture_is_shown_once():
    assert sorted(path for page in PAGES for path in pictures(page)) == sorted(ROOT.glob("docs/pictures/*.png"))


def test_every_plot_has_a_picture():
    assert set(mcx.plot.__all__) <= {path.stem for path in pictures(ROOT / "docs" / "pictures.md")}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    text = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    assert all((page.parent / target).exists() for target in re.findall(r"\]\((?!http|#)([^)#]+)", text))
