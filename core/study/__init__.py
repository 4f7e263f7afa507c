"""The study: what is assumed, how it is stored, and the landscape that it gives."""
