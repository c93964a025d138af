"""Sphinx's settings for `nox -s docs`. The README is the first page, and lists the others."""

import re
import shutil
from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert

project = html_title = "rsn-theory"
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/*/*.md"]
extensions = ["myst_parser"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 2
smartquotes = False  # which would turn the -- of a flag into a dash
html_theme = "furo"
html_static_path = html_css_files = ["site.css"]
html_show_copyright = html_copy_source = False
html_math_renderer = "mathml"  # which browsers typeset with no script and no network


def setup(app: Any) -> None:
    """Register the hooks below."""
    app.add_html_math_renderer("mathml", (_as_mathml, None), (_as_mathml, None))
    app.connect("source-read", _add_contents)
    app.connect("build-finished", _add_index)


def _as_mathml(translator: Any, formula: Any) -> None:
    display = "block" if isinstance(formula, nodes.math_block) else "inline"
    translator.body.append(convert(formula.astext(), display=display))
    raise nodes.SkipNode


def _add_contents(app: Any, name: str, source: list[str]) -> None:
    """Turn each row of the README's table of pages into a part of the sidebar."""
    if name != root_doc:
        return
    for kind, links in re.findall(r"^\| (\w+) \| (\[.*) \|$", source[0], re.MULTILINE):
        pages = "\n".join(re.findall(r"\((docs/.*?)\.md\)", links))
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {kind}\n\n{pages}\n```\n"


def _add_index(app: Any, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))
