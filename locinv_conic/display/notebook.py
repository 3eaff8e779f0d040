"""A result as a piece of HTML for a notebook, in the notebook's own colours."""

from collections.abc import Mapping, Sequence
from html import escape

import pandas as pd

from locinv_conic.display import digest
from locinv_conic.display.cells import cells, is_flush_right
from locinv_conic.display.outcome import Outcome
from locinv_conic.display.words import counted, printable

_ROWS = 12


def html(result: Outcome) -> str:
    lines = digest.opening(result)
    return layout(lines, digest.tables(result), (*result.violations, *result.notes))


def layout(lines: Sequence[str], tables: Mapping[str, pd.DataFrame], notes: Sequence[str]) -> str:
    """A headline and the lines after it, tables side by side by title, and a list of notes."""
    headline, *rest = map(_text, lines)
    panels = "".join(_table(title, table) for title, table in tables.items() if len(table))
    remarks = "".join(f"<li>{_text(note)}</li>" for note in notes)
    # The classes keep MathJax away from names with dollar signs.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<p><strong>{headline}</strong><br>{'<br>'.join(rest)}</p>"
        f'<div style="display:flex;flex-wrap:wrap;gap:0 2.5em">{panels}</div>'
        f"<ul>{remarks}</ul></div>"
    )


def _table(title: str, frame: pd.DataFrame) -> str:
    shown = frame.iloc[:_ROWS]
    sides = ["right" if is_flush_right(column) else "left" for _, column in shown.items()]

    def row(tag: str, texts: tuple[str, ...]) -> str:
        pairs = zip(sides, texts, strict=True)
        line = "".join(f'<{tag} style="text-align:{s}">{_text(t)}</{tag}>' for s, t in pairs)
        return f"<tr>{line}</tr>"

    head = row("th", tuple(map(digest.label, shown.columns)))
    columns = [cells(column) for _, column in shown.items()]
    body = "".join(row("td", texts) for texts in zip(*columns, strict=True))
    more = len(frame) - len(shown)
    return (
        f"<div><strong>{_text(title)}</strong>"
        f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"
        + (f"<small>and {counted(more, 'more row')}</small>" if more else "")
        + "</div>"
    )


def _text(text: str) -> str:
    # JupyterLab looks for a pair of dollar signs within one text node, whatever the classes.
    return escape(printable(text)).replace("$", "<span>$</span>")
