"""The closed loop's compiled parts. They work in single precision, on 16 links at a time."""
