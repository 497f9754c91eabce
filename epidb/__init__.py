"""Versioned storage for surveillance data and model runs."""
