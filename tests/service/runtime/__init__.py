"""The service as a process, against real servers that fail or are set up badly."""
