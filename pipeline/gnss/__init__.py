"""GNSS, from receivers' records to one position for each point. No I/O."""
