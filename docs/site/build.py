"""Build the manual as a site, with warnings as errors: ``python docs/site/build.py [output]``.

The pages are written for the repository. This lays them out for Sphinx in a temporary directory, and adds the
navigation, the reference, and a page for each other file that they link to.
"""

import argparse
import posixpath
import re
import shutil
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

import reference
from sphinx.cmd.build import build_main

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
PROJECT_PAGES = ["CHANGELOG.md", "CONTRIBUTING.md"]
PICTURES = {".png", ".svg"}
LANGUAGES = {".py": "python", ".pyi": "python", ".pyx": "cython", ".pxd": "cython", ".c": "c", ".h": "c"}

# Code is matched first, so that nothing in it is taken for a link.
CODE_OR_LINK = re.compile(r"^```.*?^```|`[^`\n]*`|\]\((?!\w+:)(?P<target>[^)#\s]+)", re.DOTALL | re.MULTILINE)
GROUP_OR_PAGE = re.compile(r"^\| (?:\*\*(?P<group>[^*]+)\*\*|\[[^]]+\]\((?P<page>docs/[^)#]+)\))", re.MULTILINE)


def manual() -> dict[str, list[str]]:
    """Return the pages of docs/ by group, as the README's table has them: a row in bold begins a group."""
    groups: dict[str, list[str]] = {}
    for row in GROUP_OR_PAGE.finditer((ROOT / "README.md").read_text("utf-8").partition("\n## Manual\n")[2]):
        if row["group"]:
            pages = groups[row["group"]] = []
        else:
            pages.append(row["page"])
    return groups


def toctree(caption: str, pages: Iterable[str]) -> str:
    """Return a section of the navigation, in MyST."""
    return "\n".join(["", "```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```", ""])


def listing(name: str) -> str:
    """Return a page that shows a file of the repository, or the names in a directory."""
    path = ROOT / name
    if path.is_dir():
        text = "\n".join(sorted(each.name for each in path.iterdir() if each.name[0] != "." and each.name[:2] != "__"))
    else:
        text = path.read_text("utf-8")
    return f"# `{name}`\n\n``````{LANGUAGES.get(path.suffix, 'text')}\n{text.rstrip()}\n``````\n"


def lay_out(source: Path) -> None:
    """Write all that Sphinx reads into a directory."""
    groups = manual()
    pages = [page for group in groups.values() for page in group]
    project = [page for page in PROJECT_PAGES if (ROOT / page).exists()]
    staged = {"README.md": "index.md"} | {page: page for page in pages + project}

    def place(name: str) -> Path:
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        return source / name

    def follow(match: re.Match[str], page: str) -> str:
        """Stage what a link leads to, and return the link to that. Sphinx reports one that leads nowhere."""
        folder = posixpath.dirname(page)
        name = posixpath.normpath(posixpath.join(folder, match["target"] or ""))
        if not match["target"] or name.startswith(("..", "/")) or not (ROOT / name).exists():
            return match[0]
        if Path(name).suffix in PICTURES:
            shutil.copyfile(ROOT / name, place(name))
            return match[0]
        target = staged.get(name)
        if target is None:
            target = "files/" + re.sub(r"(^|/)\.", r"\1dot-", name) + ".md"  # servers often hide names with a dot first
            place(target).write_text("---\norphan: true\n---\n" + listing(name), "utf-8")
        return "](" + posixpath.relpath(target, folder or ".")

    packages = {f"reference/{name}.rst": text for name, text in reference.pages().items()}
    for name, text in packages.items():
        place(name).write_text(text, "utf-8")
    for page, name in staged.items():
        text = CODE_OR_LINK.sub(lambda match, page=page: follow(match, page), (ROOT / page).read_text("utf-8"))
        if page == "README.md":
            sections = groups | {"API": list(packages), "Project": project}
            text += "".join(toctree(caption, entries) for caption, entries in sections.items() if entries)
        place(name).write_text(text, "utf-8")


def main() -> int:
    parser = argparse.ArgumentParser(description="Build the manual as a site.")
    parser.add_argument("output", nargs="?", type=Path, default=ROOT / "build" / "docs", help="by default, build/docs")
    output = parser.parse_args().output
    with tempfile.TemporaryDirectory() as scratch:
        source, doctrees = Path(scratch, "source"), Path(scratch, "doctrees")
        lay_out(source)
        options = ["--quiet", "--fail-on-warning", "--conf-dir", HERE, "--doctree-dir", doctrees]
        status = build_main([str(each) for each in [*options, source, output]])
    if not status:
        print(f"The manual is at {output / 'index.html'}")
    return status


if __name__ == "__main__":
    sys.exit(main())
