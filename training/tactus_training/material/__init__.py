"""What the networks hear: scores and recordings in, clips of spectrograms out."""
