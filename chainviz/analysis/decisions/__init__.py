"""The practical questions that the papers ask, for any model that has the roles for them."""
