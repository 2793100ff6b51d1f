"""Drawings and design exchange files."""
