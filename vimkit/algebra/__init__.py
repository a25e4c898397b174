"""Families of functions that are closed under the correction functional."""
