"""Bakhtiar, Fauzi, Khairudin and Ab Halim 2023."""
