"""Bytes to text and back: compression, encodings, and files that are written whole or not at all."""
