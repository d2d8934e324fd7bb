"""Finding patterns in sequences."""
