import sys

from lane_hmm_ros.cli.main import main

if __name__ == '__main__':
    sys.exit(main())
