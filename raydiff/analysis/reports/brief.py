"""The short summary as HTML: all of a notebook's view of a run, and the top of its report."""

from collections.abc import Iterable

from raydiff.analysis.reports import html
from raydiff.analysis.summaries import wording


def verdict(summary: wording.Summary, findings: Iterable[str] = ()) -> str:
    warnings = [f"{each['code']}: {each['message']}" for each in summary["warnings"]]
    return html.banner(*wording.verdict(summary), warnings) + html.items(findings)


def estimates(summary: wording.Summary) -> str:
    return html.table(wording.curve_table(summary)) + html.paragraph(" ".join(wording.remarks(summary)))


def notebook(summary: wording.Summary) -> str:
    return f"<div>{html.paragraph(wording.extent(summary))}{verdict(summary)}{estimates(summary)}</div>"
