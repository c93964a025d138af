"""The gate's cases and their right answers, on generated problems or on the user's own."""
