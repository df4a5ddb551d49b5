from tests.host.fixtures import cli, install  # noqa: F401
