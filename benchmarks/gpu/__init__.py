"""The GPU check, which `scripts/test-gpu` starts."""
