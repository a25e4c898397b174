"""Model, its validation, and the catalogue."""
