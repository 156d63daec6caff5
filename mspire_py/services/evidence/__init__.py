"""What lies behind an identification: its spectrum, its chromatograms and its place in a protein."""
