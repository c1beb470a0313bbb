"""The reliability methods, one a file, and the parts that they share."""
