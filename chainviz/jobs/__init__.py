"""Long work as pure, cached tasks, and the pools that compute them."""
