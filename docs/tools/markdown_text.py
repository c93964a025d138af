"""Pieces of Markdown, for the pages that are written from the code."""

from collections.abc import Iterable, Sequence


def escaped(text: str) -> str:
    """Return plain text with the characters escaped that Markdown would read in a table."""
    return text.replace("|", r"\|").replace("*", r"\*").replace("_", r"\_")


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a table of these cells, which are Markdown already."""
    top, *body = (f"| {' | '.join(cells)} |" for cells in (headings, *rows))
    return "\n".join([top, "|---" * len(headings) + "|", *body])


def page(title: str, *blocks: str) -> str:
    """Return a page of these blocks, marked as one that is not to be edited."""
    mark = "<!-- Written by docs/tools/generate.py. -->"
    return "\n\n".join([f"# {title}", mark, *blocks]) + "\n"
