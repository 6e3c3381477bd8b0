from cli.conftest import cli, workplace  # noqa: F401
