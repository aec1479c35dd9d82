"""Labels by the model itself: beats for recordings, and a check on every bar line."""
