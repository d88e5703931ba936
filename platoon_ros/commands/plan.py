import argparse

from platoon_ros.commands import common, folder
from platoon_ros.stop import Stop


def main(args: argparse.Namespace, stop: Stop) -> None:
    scenario = common.load(args)
    from platoon_ros.planning import plan  # after loading: bad input need not wait for scipy

    with folder.results(args, folder.choose(args, args.scenario), stop) as out:
        with common.progress("planning") as progress:
            trace = plan(scenario, progress)
        common.save_trace(out, trace)
        summary = common.finish(args, out, [trace])
    print(summary)
