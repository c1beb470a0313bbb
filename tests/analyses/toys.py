"""Small models whose reliability has a closed form."""

import pfail

STANDARD = '{ dist = "normal", mean = 0, std = 1 }'


def scenario(failure, parameters="a", variables=1, more=""):
    """`variables` is a number of standard normal ones, x1, x2, …, or a table of distributions."""
    if isinstance(variables, int):
        variables = {f"x{k}": STANDARD for k in range(1, variables + 1)}
    modes = failure if isinstance(failure, dict) else {"f": failure}
    lines = ["[parameters]", *(f"{name} = 3" for name in parameters.split())]
    lines += ["[variables]", *(f"{name} = {dist}" for name, dist in variables.items())]
    lines += ["[failure]", *(f'"{name}" = "{text}"' for name, text in modes.items())]
    return "\n".join([*lines, more])


def model(*arguments, **more):
    return pfail.loads(scenario(*arguments, **more))
