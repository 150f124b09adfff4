"""Sphinx's settings for the manual. `make docs` builds it.

The source folder is the top of the repository, so a link that works between Markdown files works here too.
"""

import re
import shutil
import sys
from pathlib import Path

from sphinx.application import Sphinx

HERE = Path(__file__).parent
sys.path[:0] = [str(HERE), str(HERE.parents[1])]

# The sidebar. A page that is missing here fails the build.
NAVIGATION = {
    "Start here": ["docs/tutorial", "docs/real-series", "docs/glossary"],
    "Fitting": [
        "docs/reading",
        "docs/model",
        "docs/auto",
        "docs/clock",
        "docs/drivers",
        "docs/averages",
        "docs/angles",
        "docs/extending",
        "docs/runs",
        "docs/sweeps",
        "docs/clusters",
        "docs/object-stores",
        "docs/scale",
    ],
    "Results": ["docs/analysis", "docs/checks", "docs/prediction"],
    "Reference": ["docs/cli", "docs/reference", "docs/store"],
    "Background": ["docs/method", "docs/benchmarks", "docs/paper", "experiments/README"],
    "Development": ["docs/architecture", "CONTRIBUTING"],
}

project = html_title = "raydiff"
extensions = ["myst_parser", "sphinx.ext.autodoc", "mathml", "reference"]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs", "docs/*.md", "experiments", "experiments/*.md"]
exclude_patterns = [".*", "out", "raydiff", "tests"]

myst_enable_extensions = ["dollarmath", "html_image"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4
smartquotes = False  # it would turn the two hyphens of an option into a dash
highlight_language = "text"

default_role = "literal"
autodoc_member_order = "bysource"
python_maximum_signature_line_length = 80
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_math_renderer = "mathml"
html_static_path = ["manual.css"]
html_css_files = ["manual.css"]
html_show_copyright = html_copy_source = False


def add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    if page == root_doc:
        for caption, pages in NAVIGATION.items():
            source[0] += "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}\n", *pages, "```\n"])


def show_file_names(app: Sphinx, page: str, source: list[str]) -> None:
    """The title of a code block, which names the file to save it in, becomes its caption."""
    titled = re.compile(r'^```(\w+) title="([^"]+)"$', re.MULTILINE)
    source[0] = titled.sub(r'```{code-block} \1\n:caption: "`\2`"\n', source[0])


def add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_navigation)
    app.connect("source-read", show_file_names)
    app.connect("build-finished", add_index)
