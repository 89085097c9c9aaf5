"""The compiled parts of the closed loop. They work in single precision, on 16 seats at a time."""
