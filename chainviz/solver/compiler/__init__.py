"""Expressions to machine code: an instruction tape, run on SIMD vectors by a JIT-compiled loop."""
