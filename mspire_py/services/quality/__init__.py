"""Run quality: figures, failed stretches, and the runs that stand apart."""
