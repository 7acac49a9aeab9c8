"""`kalman-localization replay`."""

from argparse import ArgumentParser, Namespace

from kalman_localization.commands.bag_arguments import add_bag_arguments


def add_arguments(parser: ArgumentParser) -> None:
    """The command's flags."""
    add_bag_arguments(parser, "DIR", "where the results go")
    parser.add_argument(
        "--truth", metavar="TUM_FILE_OR_TOPIC", help="ground truth to score the poses against"
    )
    parser.add_argument("--smooth", action="store_true", help="also write the track in hindsight")
    parser.add_argument("--no-report", action="store_true", help="do not write report.html")


def run(arguments: Namespace) -> None:
    """Replay the bag and print the outcome."""
    from kalman_localization.offline.replay import replay
    from kalman_localization.offline.replay.summary import as_text

    summary = replay(
        arguments.bag,
        arguments.params,
        arguments.out,
        map_file=arguments.map,
        truth_source=arguments.truth,
        report=not arguments.no_report,
        smoothed=arguments.smooth,
    )
    print(f"Results are in {arguments.out}")
    print(as_text(summary))
