"""Fits the SCR model to a real survey."""
