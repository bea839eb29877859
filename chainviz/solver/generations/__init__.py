"""Difference equations, iterated in SIMD lanes."""
