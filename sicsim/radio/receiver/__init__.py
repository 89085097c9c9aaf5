"""From signatures to filters, the SNIR of an allocation, and the least powers for an order."""
