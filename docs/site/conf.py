"""Sphinx's settings. The site is built by build.py, and needs no network to build or to read."""

import hdspectra

project = "hdspectra"
copyright = "The hdspectra developers"
release = hdspectra.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
exclude_patterns = [".doctrees", "workflow/report"]
# Tables of results are reached through links, and not through the navigation.
suppress_warnings = ["toc.not_included"]
myst_heading_anchors = 4
highlight_language = "none"
# Quotes and double hyphens are often code, in docstrings above all.
smartquotes = False

autodoc_member_order = "bysource"
autodoc_typehints = "none"
numpydoc_show_class_members = False

html_theme = "furo"
html_title = f"hdspectra {release}"
html_copy_source = False
