"""`mspire serve`: pages and a JSON API over a store. Nothing here computes a result or writes."""
