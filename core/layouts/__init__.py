"""Standard detector patterns, fitted to irregular ground."""
