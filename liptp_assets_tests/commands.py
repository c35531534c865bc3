from typer.testing import CliRunner

from liptp_assets.cli import app


def run_liptp(*arguments):
    """The command, in this process. The result has `exit_code` and `output`."""
    return CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False)
