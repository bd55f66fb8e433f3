"""Families of problems that are built in code, from a seed or a size."""
