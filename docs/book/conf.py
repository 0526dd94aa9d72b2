"""Sphinx settings for the book. scripts/build_book.py gathers its pages and runs Sphinx."""

import re

from docutils import nodes

import kuramoto_lab

project = html_title = "Kuramoto Lab"
author = "The Kuramoto Lab authors"
copyright = f"2026, {author}"
release = kuramoto_lab.__version__
language = "en_GB"

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]

nb_execution_mode = "off"  # The stored outputs are the ones that nbval checks.
nb_render_markdown_format = "myst"
nb_code_prompt_show = "Show the code"
nb_code_prompt_hide = "Hide the code"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 6
highlight_language = "none"

default_role = "py:obj"
add_module_names = True
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
napoleon_google_docstring = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "sphinx_book_theme"
html_theme_options = {"use_download_button": False, "navbar_persistent": []}
html_context = {"default_mode": "light"}  # The figures are drawn on white.
html_copy_source = False
html_static_path = ["book.css"]
html_css_files = ["book.css"]


def keep_absolute_values(app, what, name, member, options, lines):
    """Outside a literal, reStructuredText would take |x| for a substitution."""
    for i, line in enumerate(lines):
        if not line.lstrip().startswith((">>>", "...")):
            lines[i] = re.sub(r"(`+.*?`+)|\\?\|", lambda found: found[1] or r"\|", line)


def keep_formulas_as_written(app, doctree):
    """Sphinx would put one that has a line break into a split, where a tag is an error."""
    for formula in doctree.findall(nodes.math_block):
        formula["nowrap"] = formula["no-wrap"] = True  # Sphinx 8.2 changed the spelling.
        formula[:] = [nodes.Text(rf"\[{formula.astext()}\]")]


def setup(app):
    app.connect("doctree-read", keep_formulas_as_written)
    app.connect("autodoc-process-docstring", keep_absolute_values)
