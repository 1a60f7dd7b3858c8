"""The packages of the extra `learning`."""

try:
    import gymnasium
    import pettingzoo
except ImportError as error:
    raise ImportError(
        f"The environments need {error.name}. In gridflock's folder, run: pip install '.[learning]'"
    ) from error

__all__ = ["gymnasium", "pettingzoo"]
