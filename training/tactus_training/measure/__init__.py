"""Measures the built `tactus` program. None of this needs torch."""
