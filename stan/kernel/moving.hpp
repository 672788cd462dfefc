// The moving-states model. docs/model.md has its equations, and stan/plain_moving.stan is its oracle.
//
// theta is β (terms by buckets), γ, log κ, the logits of the four gains (each by bucket), and the logits of ρ.

// Above the knee an error flattens towards knee + reach, so that one wild day cannot throw a state far past it.
struct Softened {
  Lanes error, slope;
};

inline Softened soften(Lanes error, double knee, double reach) {
  const Lanes excess = at_least(error - knee, 0), shrink = reach / (reach + excess);
  return {at_most(error, knee) + excess * shrink, shrink * shrink};
}

double moving_log_likelihood(const int* layout_start, const double* values_start, const double* theta, double* gradient,
                             double* last_states) {
  Cursor<const int> layout{layout_start};
  Cursor<const double> values{values_start};
  const Days days(layout, values);
  const int J = days.buckets, R = days.mean_terms, stride = days.stride;
  const int* weekday = layout.take(days.count);
  const double* actual = values.take(days.cells());
  const double max_rho = values.one(), keep_slow = values.one(), keep_level = values.one(), keep_weekday = values.one();
  const double knee = values.one(), reach = values.one();

  typedef double Row[MAX_STRIDE];
  enum { FAST, SLOW, LEVEL, WEEKDAY, STATES = WEEKDAY + 7 };
  Scratch scratch;
  double* beta = scratch.zeros(R * stride);
  for (int r = 0; r < R; r++) memcpy(beta + r * stride, theta + r * J, 8 * J);
  const double* by_bucket = theta + R * J + days.precision_terms;
  alignas(64) Row log_kappa = {}, kappa = {}, gain[4] = {}, rho = {};
  for (int j = 0; j < J; j++) {
    kappa[j] = __builtin_exp(log_kappa[j] = by_bucket[j]);
    double total = 1;
    for (int k = 0; k < 4; k++) total += gain[k][j] = __builtin_exp(by_bucket[(1 + k) * J + j]);
    for (int k = 0; k < 4; k++) gain[k][j] /= total;
    rho[j] = max_rho / (1 + __builtin_exp(-by_bucket[5 * J + j]));
  }

  // Forward. `mean` holds Xβ until its day comes, and then μ.
  const double* phi = days.precision(theta + R * J, scratch);
  double *mean = scratch.zeros(days.cells()), *alpha = scratch.zeros(days.cells());
  double *errors = scratch.zeros(days.cells()), *fast_before = scratch.zeros(days.cells());
  add_product(mean, days.regressors(), beta, days.count, R, J, stride);
  alignas(64) Row state[STATES] = {}, odds;
  for (long t = 0, row = 0; t < days.count; t++, row += stride) {
    double* today = state[WEEKDAY + weekday[t]];
    for (int j = 0; j < J; j += LANES) {
      store(odds + j, (load(mean + row + j) + load(today + j)) + load(state[FAST] + j) +
                          (load(state[SLOW] + j) + load(state[LEVEL] + j)));
    }
    const double all_odds = odds_of(odds, days.shares + row, odds, J), total = days.counted[t] ? all_odds : 1;
    for (int j = 0; j < J; j += LANES) {
      // e = (y / μ - 1) α / (α + ½), with a single division.
      const Lanes own = load(odds + j), scale = phi[t] * load(kappa + j), mu = own * (1 / total);
      const Lanes raw = (load(actual + row + j) * total - own) * scale / (scale * own + 0.5 * total);
      const Lanes error = soften(raw, knee, reach).error, fast = load(state[FAST] + j);
      store(mean + row + j, mu), store(alpha + row + j, scale * mu);
      store(errors + row + j, raw), store(fast_before + row + j, fast);
      store(state[FAST] + j, load(rho + j) * fast + load(gain[FAST] + j) * error);
      store(state[SLOW] + j, keep_slow * load(state[SLOW] + j) + load(gain[SLOW] + j) * error);
      store(state[LEVEL] + j, keep_level * load(state[LEVEL] + j) + load(gain[LEVEL] + j) * error);
      store(today + j, keep_weekday * load(today + j) + load(gain[WEEKDAY] + j) * error);
    }
  }
  for (int k = 0; last_states && k < STATES; k++) memcpy(last_states + k * J, state[k], 8 * J);

  alignas(64) Row back[STATES] = {}, d_log_kappa = {}, d_gain[4] = {}, d_rho = {};
  double* d_logit = alpha;
  const double value = ScaledDirichlet(days, kappa, log_kappa, scratch).log_density(alpha, d_logit, d_log_kappa);

  // Reverse. `back` is the derivative in each state as the day leaves it. With r = 1 / (α + ½), the error has the
  // derivative -α r (1 + e) in log μ, and e r / 2 in log φκ.
  double* d_log_phi = scratch.zeros(days.count);
  for (long t = days.count - 1, row = t * stride; t >= 0; t--, row -= stride) {
    double* rows[4] = {back[FAST], back[SLOW], back[LEVEL], back[WEEKDAY + weekday[t]]};
    Lanes by_all_means = ZERO, by_phi = ZERO;
    for (int j = 0; j < J; j += LANES) {
      const Lanes raw = load(errors + row + j), own = phi[t] * load(kappa + j) * load(mean + row + j);
      const Lanes r = 1 / (own + 0.5), direct = load(d_logit + row + j);
      const Softened soft = soften(raw, knee, reach);
      Lanes d_error = ZERO;
      for (int k = 0; k < 4; k++) {
        d_error += load(gain[k] + j) * load(rows[k] + j);
        add_to(d_gain[k] + j, load(rows[k] + j) * soft.error);
      }
      add_to(d_rho + j, load(back[FAST] + j) * load(fast_before + row + j));
      const Lanes by_mean = direct - d_error * (soft.slope * own * r * (1 + raw));
      const Lanes by_scale = direct + d_error * (soft.slope * 0.5 * raw * r);
      store(d_logit + row + j, by_mean);
      add_to(d_log_kappa + j, by_scale);
      by_all_means += by_mean, by_phi += by_scale;
    }
    d_log_phi[t] = sum(by_phi);
    const double shared = sum(by_all_means);
    for (int j = 0; j < J; j += LANES) {
      const Lanes by_logit = load(d_logit + row + j) - load(mean + row + j) * shared;
      const Lanes keep[4] = {load(rho + j), ZERO + keep_slow, ZERO + keep_level, ZERO + keep_weekday};
      store(d_logit + row + j, by_logit);
      for (int k = 0; k < 4; k++) store(rows[k] + j, keep[k] * load(rows[k] + j) + by_logit);
    }
  }

  double* d_beta = scratch.zeros(R * stride);
  add_over_days(d_beta, days.regressors(), d_logit, days.count, R, J, stride);
  for (int r = 0; r < R; r++) memcpy(gradient + r * J, d_beta + r * stride, 8 * J);
  days.precision_gradient(d_log_phi, gradient + R * J);
  double* d_by_bucket = gradient + R * J + days.precision_terms;
  for (int j = 0; j < J; j++) {
    double shared = 0;
    for (int k = 0; k < 4; k++) shared += gain[k][j] * d_gain[k][j];
    for (int k = 0; k < 4; k++) d_by_bucket[(1 + k) * J + j] = gain[k][j] * (d_gain[k][j] - shared);
    d_by_bucket[j] = d_log_kappa[j];
    d_by_bucket[5 * J + j] = d_rho[j] * rho[j] * (1 - rho[j] / max_rho);
  }
  return value;
}
