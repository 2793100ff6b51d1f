"""Bytes in, one FieldData out, whatever the format."""

from parsers.registry import read

__all__ = ["read"]
