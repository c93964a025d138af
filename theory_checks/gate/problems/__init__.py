"""Where the gate's cases come from: generated problems, or the user's own."""
