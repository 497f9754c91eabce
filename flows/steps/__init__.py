"""The nightly job's steps, as plain functions that need no Prefect."""
