"""Backends, sessions and the life of a job. The one place that knows IBM's Runtime."""
