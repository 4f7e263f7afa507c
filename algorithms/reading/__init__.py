"""Layers and parameter values in; metres, arrays and models out."""
