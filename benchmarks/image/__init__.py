"""The Docker image, built and run without a Docker engine or a registry."""
