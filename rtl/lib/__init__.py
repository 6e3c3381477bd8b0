"""What the cores share: streams, pipelines, memories and arithmetic."""
