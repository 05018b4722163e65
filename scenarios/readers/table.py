"""From a grid to a draft, by way of its layout."""

from scenarios.readers.draft import Draft
from scenarios.readers.grid import Grid
from scenarios.readers.layout import find_layout
from scenarios.readers.long import long_columns, read_long
from scenarios.readers.options import Reading
from scenarios.readers.wide import read_wide


def read_table(grid: Grid, options: Reading, undirected: bool = False) -> Draft:
    layout = find_layout(grid, options)
    columns = (
        None
        if options.format == "wide" or (options.labels is not None and options.format != "long")
        else long_columns(layout, options)
    )
    return read_long(layout, columns, options) if columns else read_wide(layout, options, undirected)
