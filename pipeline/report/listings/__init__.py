"""The printable page of a single command: `page.py` is the frame, and the rest fill it."""
