"""Instruments and effects that turn notes into something like a record."""
