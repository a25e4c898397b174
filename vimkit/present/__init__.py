"""Plots and write-ups."""
