"""Vectors to states that know their context. Each encoder is registered under the key of its model."""
