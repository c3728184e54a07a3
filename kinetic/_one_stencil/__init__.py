"""Faster kernels for a plain corridor on the paper's cells, where all cells have one stencil.

They compute what the general ones do, but each operation runs over all cells at once, with the
processor's vector instructions. The tests hold both to the plain equations.
"""
