"""The networks: their inputs, layers, losses, training and export."""
