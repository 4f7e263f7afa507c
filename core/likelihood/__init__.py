"""The one likelihood that the information CV, simulation and every fit share."""
