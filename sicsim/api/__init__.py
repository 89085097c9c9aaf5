"""The functions that users call: whole runs, and the steps of one."""
