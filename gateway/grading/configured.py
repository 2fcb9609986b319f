"""What a venue's configuration tells a grader."""

from gateway.config import Config
from gateway.grading.findings.policy import Policy


def session_policy(config: Config | None, client: str, *, strict: bool = False) -> Policy:
    for keys in config.file.sessions if config else ():
        if keys.comp_id == client:
            required = {kind.encode(): tags for kind, tags in keys.required_tags.items()}
            return Policy(strict, keys.dialect, required_tags=required)
    return Policy(strict)
