"""The manual builds as a site with no warning, has every page and public name, and needs no network."""

import importlib.util
import pkgutil
import re
import subprocess
import sys
from urllib.parse import unquote

import pytest

import mcx
from support import ROOT


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The directory of the site, and the text of each page by its path."""
    for name in ("sphinx", "myst_parser", "furo"):
        if importlib.util.find_spec(name) is None:
            pytest.skip(f"needs {name}")
    output = tmp_path_factory.mktemp("site").resolve()
    run = subprocess.run([sys.executable, ROOT / "docs/site/build.py", output], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return output, {page: page.read_text("utf-8") for page in output.rglob("*.html")}


def check_navigation(output, pages):
    listed = re.findall(
        r'<li class="toctree-l1"><a class="reference internal" href="([^"]+)', pages[output / "index.html"]
    )
    sources = [*ROOT.glob("docs/*.md"), *ROOT.glob("CHANGELOG.md"), *ROOT.glob("CONTRIBUTING.md")]
    assert {source.relative_to(ROOT).with_suffix(".html").as_posix() for source in sources} <= set(listed)
    captions = re.findall(r'<span class="caption-text">([^<]+)', pages[output / "index.html"])
    groups = re.findall(r"^\| \*\*(.+)\*\* \| \|$", (ROOT / "README.md").read_text("utf-8"), re.MULTILINE)
    assert groups
    assert captions == [*groups, "API", "Project"]


def check_reference(output, pages):
    found = [name for _, name, is_package in pkgutil.walk_packages(mcx.__path__, "mcx.") if is_package]
    for package in ["mcx", *(name for name in found if "._" not in name)]:
        text = pages[output / "reference" / f"{package}.html"]
        linked = re.findall(r'<td><p><a class="reference internal" href="[^#"]*#(mcx[\w.]+)"', text)
        for name in importlib.import_module(package).__all__:
            value = pkgutil.resolve_name(f"{package}.{name}")
            assert any(pkgutil.resolve_name(target) is value for target in linked), f"{package}.{name}"
    # The parameters of a compiled class come from its stub.
    assert '<span class="pre">digits</span></span>' in pages[output / "reference" / "mcx.engines.classic.html"]


def check_links(pages):
    anchors = {page: {"", *re.findall(r' id="([^"]+)"', text)} for page, text in pages.items()}
    for page, text in pages.items():
        assert not re.search(r'<(script|link|img)\b[^>]* (src|href)="(https?:)?//', text), page
        for target, anchor in set(re.findall(r' (?:href|src)="(?!\w+:)([^"#?]*)(?:\?[^"#]*)?#?([^"]*)"', text)):
            path = (page.parent / unquote(target)).resolve() if target else page
            assert path.exists(), (page, target)
            assert path not in anchors or unquote(anchor) in anchors[path], (page, target, anchor)


def test_site(site):
    """One test, so that parallel workers do not each build the site."""
    output, pages = site
    check_navigation(output, pages)
    check_reference(output, pages)
    check_links(pages)
