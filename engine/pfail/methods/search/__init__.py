"""Finding where a model fails, in standard normal space. The methods are built on these."""
