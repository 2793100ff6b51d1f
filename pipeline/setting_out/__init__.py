"""Designs, the elements to set them out by, and their errors. No I/O."""
