"""Renders, labels, trains and exports the model that Tactus embeds."""
