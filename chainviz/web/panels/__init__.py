"""A panel owns its options, its layout and what it draws."""
