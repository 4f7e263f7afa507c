"""Simulated surveys and their fits."""
