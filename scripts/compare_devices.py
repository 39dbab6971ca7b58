"""Compare devices from Python: python scripts/compare_devices.py [CONFIG] [--out DIR]"""

import argparse
import sys
from pathlib import Path

import wsl_hw as wsl

OFFLINE = Path(__file__).resolve().parents[1] / "configs" / "offline.toml"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", nargs="?", default=OFFLINE)
    parser.add_argument("--out", default="report")
    parser.add_argument("--max-cost", help="US dollars; cloud devices need it here or in CONFIG")
    args = parser.parse_args()
    try:
        # On a cluster, add executor=client.get_executor(), or any concurrent.futures executor.
        comparison = wsl.compare(args.config, out=args.out, max_cost=args.max_cost, log=print)
    except wsl.WslError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2 if isinstance(error, wsl.InputError) else 1
    print(f"\n{comparison}\n\nThe report is {Path(args.out, 'report.html')}")
    return 1 if comparison.failed else 0


if __name__ == "__main__":
    sys.exit(main())
