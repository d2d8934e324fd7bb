"""What several formats share: tables of cells, triangles of numbers, rows of an alignment."""
