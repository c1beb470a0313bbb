"""The reliability methods, one file or folder for each. `registry` says what a method declares."""
