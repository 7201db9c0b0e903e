"""Evidence that stays valid however often one looks: a test martingale for each column.

A column is the feature of a component or of a site. Each trial is a bet that its true onset scores
higher than the other onsets in a span around it. The true onset lies at a uniformly random point of
that span, and the score is fixed without it, so a column that has nothing to do with the task
cannot expect to gain. By Ville's inequality, its wealth ever passes 1 / alpha with a probability of
at most alpha.
"""
