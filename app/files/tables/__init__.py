"""Tables of cells, from delimited text, a workbook or CGATS."""
