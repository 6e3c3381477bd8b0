from cli.conftest import cli, workplace

__all__ = ["cli", "workplace"]
