"""`mspire report`: gathers what is known of experiments, and writes it as one page with its tables."""
