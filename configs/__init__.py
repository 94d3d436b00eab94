"""The Hydra configuration groups, installed as `nerlab.configs`."""
