"""What to expect from a given set of detectors."""
