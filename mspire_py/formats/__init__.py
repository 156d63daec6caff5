"""Files to records and back. `registry` holds the table of formats."""
