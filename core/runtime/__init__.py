"""Compiling, threads, progress, random numbers and size limits."""
