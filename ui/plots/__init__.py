"""Matplotlib figures for the reports and the results panel."""
