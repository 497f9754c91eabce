"""Layouts that many users hold, each rewritten into one that needs no guessing."""

from epidb.sources.layouts import cdc, delphi, dhis2, erviss, hubverse, open_dengue, owid

LAYOUTS = [
    layout
    for publisher in (cdc, delphi, erviss, open_dengue, dhis2, owid, hubverse)
    for layout in publisher.LAYOUTS
]
