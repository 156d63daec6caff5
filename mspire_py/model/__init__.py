"""The plain records that all layers share."""
