"""Tables for a notebook."""

from collections.abc import Iterable, Sequence
from html import escape


def table(caption: str, rows: Iterable[Sequence[str]], notes: Iterable[str] = (), *, header: bool = True) -> str:
    body = ""
    for i, (label, *cells) in enumerate(rows):
        tag = "th" if header and i == 0 else "td"
        body += f"<tr><th>{escape(label)}</th>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"
    ending = "".join(f"<p><b>{escape(note)}</b></p>" for note in notes)
    return f"<table><caption>{escape(caption)}</caption>{body}</table>{ending}"
