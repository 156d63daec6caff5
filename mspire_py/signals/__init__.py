"""Survey scans as arrays: centroids, mass traces and their peaks."""
