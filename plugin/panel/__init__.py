"""What makes the study panel work."""
