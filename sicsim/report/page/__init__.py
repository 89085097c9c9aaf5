"""A folder's own figures, and its report."""
