"""How Sphinx makes a site of the Markdown pages. `make docs` runs it."""

project = html_title = "pedflow"
extensions = ["myst_parser"]
myst_heading_anchors = 4
highlight_language = "text"
html_theme = "furo"
html_show_copyright = html_copy_source = False
