"""Results in; styled layers and files out."""
