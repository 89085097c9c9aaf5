"""Lists of sites, and of users' places."""
