"""Levelled lines, logged or typed."""
