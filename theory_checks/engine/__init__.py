"""What a claim and a result are; search, shrink, confirm, save and replay."""
