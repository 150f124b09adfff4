"""What the text in a cell means: a number, a date, or a mark for a missing value."""
