"""The session, its jobs and its failures."""
