"""The built-in methods, one module or folder each."""
