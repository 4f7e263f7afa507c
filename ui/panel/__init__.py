"""The study panel's widgets. They know parameters by name, and no science."""
