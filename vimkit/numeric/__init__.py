"""Numerical solutions."""
