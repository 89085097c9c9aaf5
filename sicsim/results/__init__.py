"""The one shape of results: tables of quantities, with their dimensions and their marks."""
