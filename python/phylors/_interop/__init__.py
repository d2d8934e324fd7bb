"""The sequences, matrices and trees of other libraries, which are imported only when asked for."""
