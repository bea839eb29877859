"""Following equilibria and cycles as parameters change, and finding where their nature changes."""
