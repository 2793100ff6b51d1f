"""Least squares on survey networks, and the checks before and after it."""
