"""Data sets used in the book, loaded by name."""

from rivlib.datasets._tables import load

__all__ = ["load"]
