"""States to a loss, and to the scores from which spans are decoded."""
