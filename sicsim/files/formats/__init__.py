"""The formats of files, each read into arrays or rows of cells."""
