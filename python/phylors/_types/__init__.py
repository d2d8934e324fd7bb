"""The public classes. They check their arguments, hold a record of `_data`, and delegate."""
