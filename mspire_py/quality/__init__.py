"""How well each run went, against its peers."""
