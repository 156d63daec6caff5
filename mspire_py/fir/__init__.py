"""False identification rates: arrays in, arrays out."""
