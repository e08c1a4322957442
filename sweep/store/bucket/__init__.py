"""A result folder in an S3 bucket: the store works on a local copy, and its files are sent as they appear."""
