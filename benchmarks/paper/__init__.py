"""The paper reproduced: ``python -m benchmarks.paper`` rewrites docs/paper.md."""
