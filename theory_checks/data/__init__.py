"""`rsn-check data`: claims and runs on a user's data set."""
