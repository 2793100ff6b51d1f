"""What the functions of `pipeline.api` return, by subject.

Attributes have the names of the command's JSON keys; `from` is spelled `from_`.
Lengths are metres, angles decimal degrees, and a missing value is None.
"""
