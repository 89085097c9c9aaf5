"""Sphinx's settings for the manual. Its source is the checkout, so that links work in both."""

import sys
from importlib import metadata
from pathlib import Path

import matplotlib

sys.path.insert(0, str(Path(__file__).parent))

project = "sicsim"
release = metadata.version("sicsim")
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "equations", "pages"]

root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/site/*.md"]
myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3

default_role = "py:obj"  # a name in backticks links to its entry, if it has one
autodoc_typehints = "none"  # the docstrings give shapes and units, which say more
autodoc_member_order = "bysource"
napoleon_use_ivar = True
napoleon_attr_annotations = False

html_theme = "furo"
html_title = f"sicsim {release}"
html_math_renderer = "mathml"
html_css_files = ["style.css"]
# The second is the font that style.css falls back on.
html_static_path = ["style.css", f"{matplotlib.get_data_path()}/fonts/ttf/STIXGeneral.ttf"]
html_copy_source = False
html_show_copyright = False
