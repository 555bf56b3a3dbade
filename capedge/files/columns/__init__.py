"""Times columns of numbers, whatever format they came in, and spaces their rows evenly."""
