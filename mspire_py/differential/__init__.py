"""Which proteins changed between conditions, and on what evidence."""
