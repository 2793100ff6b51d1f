"""The one reader of typed tables: cells, sheets, headers, and the meaning of each column."""
