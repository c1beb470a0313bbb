"""From a model's graph to kernels."""
