"""A study: its view on the page, and the files that are made from it."""
