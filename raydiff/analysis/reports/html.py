"""The few HTML elements that pages are made of. Every argument that is text gets escaped here."""

import base64
import io
import re
from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING

from raydiff.analysis.summaries.wording import Table
from raydiff.data.units import clean

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OPENING = (
    '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><meta name="generator" content="raydiff">'
)
TONES = {"good": "#009E73", "doubtful": "#E69F00", "bad": "#D55E00"}
STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: white; max-width: 62rem;
       margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h1 { font-size: 1.6rem; } h2 { font-size: 1.2rem; margin-top: 2.4rem; border-bottom: 1px solid #ddd; }
img { max-width: 100%; height: auto; display: block; margin: 1rem auto; }
table { border-collapse: collapse; margin: 1rem 0; font-size: .92rem; font-variant-numeric: tabular-nums; }
th, td { text-align: left; vertical-align: top; padding: .3rem 1.4rem .3rem 0;
         border-bottom: 1px solid #e6e6e6; }
code, pre { background: #f3f3f3; font-size: .88em; } pre { padding: .8rem; white-space: pre-wrap; }
li { margin: .3rem 0; } summary { cursor: pointer; }
"""


def page(title: str, parts: Iterable[str]) -> str:
    head = f'{OPENING}<meta name="viewport" content="width=device-width, initial-scale=1">'
    head += f'<link rel="icon" href="data:,"><title>{escape(clean(title, 200))}</title>'
    head += f"<style>{STYLE}</style></head>"
    return "\n".join([head, f"<body><h1>{text(title)}</h1>", *parts, "</body></html>\n"])


def text(words: str) -> str:
    """Escaped text on one line. Only a quoted command of raydiff's own is set apart, as code."""
    return re.sub(r"`(raydiff [^`]+)`", r"<code>\1</code>", escape(clean(words, 5000)))


def heading(words: str) -> str:
    return f"<h2>{text(words)}</h2>"


def paragraph(words: str) -> str:
    return f"<p>{text(words)}</p>"


def items(lines: Iterable[str]) -> str:
    listed = "".join(f"<li>{text(line)}</li>" for line in lines)
    return f"<ul>{listed}</ul>" if listed else ""


def banner(tone: str, words: str, lines: Iterable[str] = ()) -> str:
    """Styled in place, because a notebook has no style sheet of ours."""
    colour = TONES[tone]
    style = f"border-left: 5px solid {colour}; background: {colour}18; padding: .6em 1em; margin: .8em 0"
    return f'<div style="{style}"><strong>{text(words)}</strong>{items(lines)}</div>'


def table(content: Table) -> str:
    def row(cells: list[str], tag: str) -> str:
        lines = ("<br>".join(map(_table_line, cell.split("\n"))) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in lines) + "</tr>"

    body = "".join(row(cells, "td") for cells in content.rows)
    whole = f"<table><thead>{row(content.header, 'th')}</thead><tbody>{body}</tbody></table>"
    return f'<div style="overflow-x: auto">{whole}</div>' if body else ""


def _table_line(words: str) -> str:
    """An estimate is not broken from its interval."""
    whole = len(words) <= 60 and words.endswith(")")
    return f'<span style="white-space: nowrap">{text(words)}</span>' if whole else text(words)


def image(figure: "Figure", description: str) -> str:
    from raydiff.analysis.plots.style import save

    buffer = io.BytesIO()
    save(figure, buffer, format="png", dpi=130, metadata={"Software": None})
    encoded = base64.b64encode(buffer.getvalue()).decode()
    width = round(100 * figure.get_figwidth())
    return f'<img alt="{escape(description)}" width="{width}" src="data:image/png;base64,{encoded}">'


def folded(title: str, listing: str) -> str:
    return f"<details><summary>{text(title)}</summary><pre>{escape(listing)}</pre></details>"
