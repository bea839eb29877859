"""De Feo and Rinaldi: the yield of the top predator."""
