"""Settings, wiring, the command line, HTTP, the embedded servers and the simulated market."""
