from streamer import load_config
from streamer.cli.common import ConfigOption, console


def salvage(config_path: ConfigOption) -> None:
    """Go on after saved state was lost: keep what is left, and start the rest afresh."""
    config = load_config(config_path)

    from streamer.worker import salvage as keep_what_is_left

    fates = keep_what_is_left(config)
    for name, fate in fates.items():
        console.print(f"{name}: {fate}", soft_wrap=True)
    if fates:
        console.print("What their limits had spent is forgotten with it. Offsets stay as they were.")
    else:
        console.print("No pool of this configuration has lost state.")
    console.print("The workers can start.")
