"""Errors whose text is written for the user."""


class InputError(ValueError):
    """An input cannot be used. The text names it, the cause and the cure."""

    def __init__(self, source: object, problem: str) -> None:
        super().__init__(source, problem)

    def __str__(self) -> str:
        return f"{self.args[0]}: {self.args[1]}"
