# Relative paths are taken from this file's folder, where all state lives.
# The commented settings show their defaults, or an example where there is none.

{{ chosen }}
# More keys of `source`:
#   columns: {date: Booking date, amount: Fee}   # your names for the roles
#   where_not: {status: [cancelled, void]}       # rows to leave out; `where` lists those to keep
#   spread: nights                               # spread a booking from check-in to check-out
#   open_ends: drop                              # leave out bookings with no recognition date yet
#   query: SELECT date, bucket, amount FROM fees # in place of path, with url or connection
#   url: ${FEES_DATABASE_URL}

# markets: [lisbon, porto]    # by default, all in the source
# retired_markets: [faro]     # closed: no longer run, rolled up or missed
# seed: 0

# data:
#   zeros: censor             # or replace, reject
#   gaps: skip                # or reject
#   max_gap_days: 14
#   max_staleness_days: 2
#   working_days: [Sun, Mon, Tue, Wed, Thu]   # by default, told from the dates
#   exclude: [{start: 2020-03-15, end: 2020-06-30}]

# The first run registers this model as the champion. After that, a change takes effect through
# `bdarma select` and `bdarma promote`.
# model:
#   preset: default           # or shrunk, normal_full, horseshoe_full, normal_nearest_neighbor, normal_diagonal
#   shifts: [2024-03-01]      # dates on which the mix changed for good
#   holidays: {country: PT, days_before: 1, days_after: 1}

# sampler:
#   chains: 4
#   draws: 500
#   cores: 2                  # by default, all

# forecast:
#   horizon: 365
#   export_paths: false

# Set money, even to {}, to forecast amounts and fees by month, and to roll the markets up.
# money:
#   planned_fees: 250000      # a day, or a file with date and amount; by default, the totals are forecast
#   plan_sd: 0                # how far the plan may be missed: 0.1 is an sd of 10%
#   capacity: 7500            # the most that one day can recognise
#   edges: [0, 30, 60, 90]    # the buckets' lead days, where the input does not show them
#   trend_sd: 0.05            # fixes the prior of the yearly growth, which is otherwise learnt
#   currency: EUR             # where the input does not show it

# rollup:
#   groups: {portugal: [lisbon, porto]}
#   currency: EUR
#   rates: {USD: 0.92}        # a dollar is 0.92 euros

# periods:
#   budget: budget.csv        # with market, period and amount
#   adjustments: adjustments.csv   # with scenario, starts_on, ends_on, percent or amount, and reason
#   close_after_days: 5       # by default, no period closes
#   fiscal_year_start: January
#   year_named_for: end       # or start: whether FY2026 ends or starts in 2026
#   calendar: months          # or 4-4-5, 4-5-4, 5-4-4, or a file with starts_on and ends_on

# selection:
#   promotion: manual         # or automatic

# lake: lake                  # or s3://bucket/prefix
# database:
#   url: ${FORECASTS_DATABASE_URL}
# mlflow:
#   tracking_uri: sqlite:///mlflow/mlflow.db

# airflow:
#   daily_schedule: 0 6 * * *
#   weekly_schedule: 0 9 * * 0
#   timezone: UTC
#   one_task_per_market: false   # true suits many markets

# retention_days: 400         # by default, runs are kept for ever
