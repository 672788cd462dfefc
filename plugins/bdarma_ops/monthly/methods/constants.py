"""Every number that the forecast of the months chooses. `python -m benchmarks.ablation` varies them.

Other modules read them as `constants.NAME`, so that the benchmark can replace one for a run.
"""

# The methods
EARLIER_YEARS = 4
RECENT_WEEKS, QUARTER_WEEKS = 8, 13
# The log of the takings usually changes by this much. A change that is measured no better is half believed.
USUAL_CHANGE = 0.12
MOST_PACE = 4.0
# With no earlier year, a trend may be a season. It comes to count over this range of weeks of history.
TREND_WEEKS = (24, 44)

# Their combination
SCORED_MONTHS, SCORED_AHEAD = 36, 6
# A method's weight is its past error to the power of minus one for each this many months scored.
MONTHS_PER_POWER = 12
# A method fades as it leaves the median, on the scale of this many median deviations, and this many standard
# deviations of chance.
REACH, CHANCE_REACH = 4.0, 1.0

# The intervals. A first guess at a month's error has parts of: its gain, the methods' disagreement, the chance in a
# sum of takings, and a usual month.
OF_GAIN, OF_DISAGREEMENT, OF_CHANCE, OF_USUAL_MONTH = 0.05, 1.0, 0.7, 0.003
# With no earlier year, the season is unknown, and adds this part of the gain.
OF_UNKNOWN_SEASON = 0.4
# The guess counts for this many past misses. Those halve in weight with their age, and fade with another lead.
GUESS_MISSES, HALF_LIFE_MONTHS, NEAR_MONTHS = 8, 12, 2.0
TAIL_FREEDOM = 6
# A gain that cannot be negative has a mean of at least this part of its standard error.
LEAST_OF_ERROR = 0.4
# How far a month's miss goes with the next month's, and a day's scatter in one market with that in another.
MONTH_CORRELATION, SCATTER_CORRELATION = 0.6, 0.25
# No path loses more than this many times the cancellations that are expected, and their scatter.
MOST_CANCELLED = 3.0

# The days
DAY_SCORED_MONTHS = 12
# A day's scatter grows with this power of the fees that are still to move for it.
SCATTER_POWER = 0.75
# Its scale is this many times the mean absolute miss. Over several days, its variance also grows with this power of
# their number, since neighbouring days stray together.
SCATTER_PER_MISS, SCATTER_MEMORY = 0.9, 0.3
# A month's first or last day is one of postings if it typically holds this many times an ordinary day.
POSTING = 3.0
# A holiday's effect counts if it is this many standard errors. It is sought within these days before and after.
PLAIN_EFFECT = 3.5
MOVING_REACH, FIXED_REACH = (35, 14), (3, 3)

# The level has broken if the takings are beyond this factor of last year's, and that is measured within this error.
LEVEL_BREAK, LEVEL_BREAK_ERROR = 2.0, 0.12
# The curve has changed if a month's books are beyond this factor of last year's, and off by this part of the month,
# while what is recognised stays within the last factor.
CURVE_BREAK, CURVE_GAP, SAME_LEVEL = 3.0, 0.3, 1.25
# Last year's month is then all that there is to go by, and is taken to be off by this part of itself.
OF_LAST_YEAR = 0.1

# The fullest part of the days sold out, if their late bookings were under this part of the others', in proportion.
FULLEST_DAYS, SOLD_OUT = 0.1, 0.25

# A young market takes this part of its forecast from its group's season.
BORROWED = 0.9
# It is the mean between these quantiles of the lenders. One's weight falls by e as its takings have run this far
# from the young market's: the mean gap between their running totals, as parts of the whole.
MIDDLE, ALIKE = (0.3, 0.7), 0.1
# That season lifts a month to at most this many times the market's own rate.
MOST_BORROWED = 8.0
