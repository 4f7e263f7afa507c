"""The field pack as a print layout: its symbols, its pages and its printing."""
