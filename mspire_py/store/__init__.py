"""Tables, bulk loading and queries: the only place with SQL."""
