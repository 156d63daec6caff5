"""Saves any command's table."""

from mspire_py.formats.table_writer import destination, write_table

__all__ = ["destination", "write_table"]
