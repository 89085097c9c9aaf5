"""From signatures, a receiver and an allocation to bit and block errors."""
