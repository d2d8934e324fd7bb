"""Pictures: as text, on matplotlib, as a web page and in notebooks."""
