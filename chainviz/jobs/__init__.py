"""Long work as pure, cached pieces, and the pools that compute them."""
