"""Bytes to cells: encodings, separators, headers, numbers and limits."""
