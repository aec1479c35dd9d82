"""Sources of notes on a beat grid."""
