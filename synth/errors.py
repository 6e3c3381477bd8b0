"""How a flow fails. Each message is one line."""


class SynthesisError(RuntimeError):
    """A tool is missing or could not do its job."""


class DesignError(SynthesisError):
    """A source file, library or option that the flow cannot use or cannot count."""
