"""Erection work: whether columns are plumb, rows straight and rings round."""
