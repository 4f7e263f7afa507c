"""The SCR model: detection, animals, landscape and distance."""
