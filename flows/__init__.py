"""Prefect flows, the plain steps they call, settings and the command line."""
