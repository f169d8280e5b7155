"""Writing class lists as an Excel workbook, and reading one again after staff have edited it."""
