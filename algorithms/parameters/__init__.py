"""Parameter definitions that several algorithms share."""
