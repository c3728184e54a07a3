"""A short course, as Jupyter notebooks. `pedflow lessons` copies them."""
