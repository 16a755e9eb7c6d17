from streamer import load_config
from streamer.cli.common import ConfigOption, console


def topics(config_path: ConfigOption) -> None:
    """Create the topics that are missing, with the right settings."""
    config = load_config(config_path)

    from streamer.worker import create_missing_topics, send_to_stderr, topic_names

    send_to_stderr(as_json=False)
    created = create_missing_topics(config)
    for name in topic_names(config):
        console.print(f"{'created' if name in created else 'exists '} {name}", soft_wrap=True)
