"""Hsu, Hwang and Kuang: biological control."""
