"""How dates and times are written: in a record, in a file's name, or on the command line."""
