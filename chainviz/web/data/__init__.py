"""The Data page's form and its errands. assets/data.js and assets/fitting.js work them.

The browser holds the data. The server sees them only for the length of a request.
"""
