"""Two-phase adaptive surveys, after Wong, Fuller and Royle (2018)."""
