"""Makes the clips of spectrograms that the networks hear, from scores and recordings."""
