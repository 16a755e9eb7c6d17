from streamer import load_config
from streamer.cli.common import ConfigOption, console


def repartition(config_path: ConfigOption) -> None:
    """Move saved state after the partition count has grown. Stop the workers first."""
    config = load_config(config_path)

    from streamer.worker import repartition as move_state

    moves = move_state(config)
    for name, (source, target) in moves.items():
        console.print(f"{name}: partition {source} to {target}", soft_wrap=True)
    console.print(f"Moved {len(moves)} pool(s). The workers can start.")
