"""Quantities of ions, peptides and proteins, and how alike samples are."""
