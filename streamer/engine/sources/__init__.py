"""Where the leading components lie, and how they are coupled."""
