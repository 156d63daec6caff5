"""Transfers between runs, their error rate, quantities and differences."""
