"""One file for each format, between text and the records of `_data`. `catalog.py` lists them."""
