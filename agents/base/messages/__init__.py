"""What agents say to each other. Every message is typed, and is recorded as a plain sentence."""

from abc import ABC, abstractmethod


class Message(ABC):
    @abstractmethod
    def sentence(self) -> str:
        """The message in the sender's words, with its main numbers."""
