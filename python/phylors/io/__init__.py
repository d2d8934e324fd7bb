"""The `read_*` and `write_*` functions, which `phylors` exports. The formats themselves are in `_formats`."""
