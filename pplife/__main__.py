import sys

from pplife.cli import main

sys.exit(main())
