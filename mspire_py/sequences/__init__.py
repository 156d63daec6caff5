"""Digestion and decoy sequences."""
