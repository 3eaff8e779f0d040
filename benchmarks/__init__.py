"""Speed and memory beside a baseline. `python -m benchmarks --help` lists the parts."""
