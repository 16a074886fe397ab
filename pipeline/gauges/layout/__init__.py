"""From rows of cells to series: first the table, then the time, then the rain."""
