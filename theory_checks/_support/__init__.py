"""Small things that every folder may use: errors, defaults, rationals and wording."""
