"""Build many reports, and check each of their sentences against the numbers beside it.

The checks read finished files and the public views. They import nothing from the product, so a
mistake in its wording cannot be repeated here by sharing its code.
"""
