"""Sphinx's settings. The source is the whole clone, so that links work as they do there."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent))

project, copyright = "fitcap", "The fitcap developers"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "manual"]
root_doc = "README"
include_patterns = [
    "README.md",
    "docs/*.md",
    "docs/site/*.rst",
    "notebooks/*.ipynb",
    "data/README.md",
]

myst_enable_extensions = ["dollarmath", "html_image"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4
nb_execution_mode = "off"  # `make notebooks` runs them.

default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True

html_theme, html_title, html_math_renderer = "furo", "fitcap", "mathml"
html_copy_source = False
html_static_path, html_css_files = ["wide.css"], ["wide.css"]
