"""Which clusters get this machine's Ray token. Whoever has it can run code on the cluster that it is for."""

import os

from scenarios.errors import InputError


def is_token_named() -> bool:
    """Whether the user has named a token for this command. That of `ray up` is only for its own clusters."""
    return bool(os.environ.get("RAY_AUTH_TOKEN") or os.environ.get("RAY_AUTH_TOKEN_PATH"))


def refused(cluster: str, was_sent: bool) -> InputError:
    """The error for a cluster that wants another token than was sent, or than none."""
    whom = "this machine's token" if was_sent else "this machine, which has no token for it"
    return InputError(
        f"{cluster} refused {whom}. Set RAY_AUTH_TOKEN to the cluster's, or RAY_AUTH_TOKEN_PATH to a file "
        "that has it, such as a copy of the head's ~/.ray/auth_token"
    )
