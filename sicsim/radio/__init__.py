"""The physics. It knows nothing of scenarios, files or figures."""
