"""One module a job: load, compute, save with provenance."""
