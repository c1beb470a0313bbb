"""`pfail check`."""

from pfail.cli import arguments, output


def command(
    scenario: arguments.Scenario, settings: arguments.Settings = None, as_json: output.Json = False
) -> None:
    """Check a scenario, and show it as pfail understands it."""
    from pfail.scenario.loader import load

    output.show(load(scenario, arguments.assignments("--set", settings)), as_json)
