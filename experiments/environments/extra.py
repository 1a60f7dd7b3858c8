"""The packages of the extra `learning`."""

try:
    import gymnasium
    import pettingzoo
except ImportError as error:
    raise ImportError(
        f"The environments need {error.name}. Install it with: pip install 'gridflock[learning]'"
    ) from error

__all__ = ["gymnasium", "pettingzoo"]
