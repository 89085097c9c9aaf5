"""The steps of a run, to call one by one from Python and without a folder."""
