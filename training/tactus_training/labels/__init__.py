"""Labels recordings with Tactus's own beats, and checks the bar lines of MIDI files."""
