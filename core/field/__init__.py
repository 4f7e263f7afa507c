"""Routes, costs, effort and the files that go to the field."""
