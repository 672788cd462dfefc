// The paper's B-DARMA(P,Q). docs/bdarma.md has its equations, and stan/plain.stan is its oracle.
//
// theta is β (coordinates by terms), γ, and the free cells of each A and then of each B. A counted day follows at
// least max(P, Q) observed ones.

// The K by K matrices of the AR or the MA part, each laid out both ways for products with a row.
struct Lags {
  int count, K, stride, free;
  const int *row, *column;
  double *plain, *transposed;

  Lags(int lags, int size, int row_stride, int free_cells, const int* cells, const double* theta, Scratch& scratch)
      : count(lags),
        K(size),
        stride(row_stride),
        free(free_cells),
        row(cells),
        column(cells + free),
        plain(scratch.zeros(at(count))),
        transposed(scratch.zeros(at(count))) {
    for (int lag = 0; lag < count; lag++) {
      for (int f = 0; f < free; f++) {
        plain[at(lag) + row[f] * stride + column[f]] = transposed[at(lag) + column[f] * stride + row[f]] = *theta++;
      }
    }
  }

  long at(int lag) const { return long(lag) * K * stride; }

  // Each of `days` rows of `eta` gains its matrices times the rows of `past` before it.
  void add_forward(double* eta, const double* past, int days) const {
    for (int lag = 0; lag < count; lag++) {
      add_product(eta, {past - (lag + 1) * stride, stride, 1}, transposed + at(lag), days, K, K, stride);
    }
  }

  // Each of `days` rows of `d_past` gains what the rows of `d_eta` after it pass back.
  void add_backward(double* d_past, const double* d_eta, int days) const {
    for (int lag = 0; lag < count; lag++) {
      add_product(d_past, {d_eta + (lag + 1) * stride, stride, 1}, plain + at(lag), days, K, K, stride);
    }
  }

  void gradient(const double* past, const double* d_eta, int days, double* out, Scratch& scratch) const {
    double* whole = scratch.zeros(at(count));
    for (int lag = 0; lag < count; lag++) {
      add_over_days(whole + at(lag), {past - (lag + 1) * stride, stride, 1}, d_eta, days, K, K, stride);
      for (int f = 0; f < free; f++) *out++ = whole[at(lag) + column[f] * stride + row[f]];
    }
  }
};

double arma_log_likelihood(const int* layout_start, const double* values_start, const double* theta, double* gradient) {
  Cursor<const int> layout{layout_start};
  Cursor<const double> values{values_start};
  const Days days(layout, values);
  const int T = days.count, J = days.buckets, K = J - 1, R = days.mean_terms, stride = days.stride;
  const int P = layout.one(), Q = layout.one(), centred = layout.one(), on_deviations = layout.one();
  const int free = layout.one(), *free_cells = layout.take(2 * free);
  const double* coordinates = values.take(days.cells());
  const double *to_logits = values.take(K * stride), *to_logits_transposed = values.take(J * stride);
  const double *contrast = values.take(J * stride), *contrast_transposed = values.take(K * stride);

  Scratch scratch;
  const int ar_start = K * R + days.precision_terms, ma_start = ar_start + P * free;
  const Lags ar(P, K, stride, free, free_cells, theta + ar_start, scratch);
  const Lags ma(Q, K, stride, free, free_cells, theta + ma_start, scratch);
  // Rows of zeros on both sides stand for the days before the first and after the last.
  const long margin = long(P > Q ? P : Q) * stride;
  const auto by_day = [&] { return scratch.zeros(days.cells() + 2 * margin) + margin; };
  const auto add_row = [&](double* out, const double* row, const double* matrix, int inner, int width) {
    add_product<1>(out, {row, 0, 1}, matrix, 1, inner, width, stride);
  };

  // Forward. Only centred innovations need a day's concentrations before the next day can start.
  double *beta = scratch.zeros(R * stride), *eta = by_day(), *deviations = by_day(), *alpha = by_day();
  double* innovations = Q ? by_day() : nullptr;
  for (int i = 0; i < K * R; i++) beta[i % R * stride + i / R] = theta[i];
  const double* phi = days.precision(theta + K * R, scratch);
  const bool day_by_day = Q && centred;
  const auto concentrate = [&](long t) {
    double* row = alpha + t * stride;
    const double scale = phi[t] / odds_of(row, days.shares + t * stride, row, J);
    for (int j = 0; j < J; j += LANES) store(row + j, days.counted[t] ? scale * load(row + j) : ZERO);
  };
  add_product(eta, days.regressors(), beta, T, R, K, stride);
  for (long i = 0; i < days.cells(); i += LANES) {
    store(deviations + i, load(coordinates + i) - double(on_deviations) * load(eta + i));
  }
  ar.add_forward(eta, deviations, T);
  for (long t = 0, row = 0; Q && t < T; t++, row += stride) {
    if (!days.counted[t]) continue;
    ma.add_forward(eta + row, innovations + row, 1);
    if (centred) {
      alignas(64) double log_parts[MAX_STRIDE];
      add_row(alpha + row, eta + row, to_logits, K, J);
      concentrate(t);
      for (int j = 0; j < J; j += LANES) store(log_parts + j, gamma_family(load(alpha + row + j)).digamma);
      add_row(innovations + row, log_parts, contrast, J, K);
    }
    const double* expected = centred ? innovations : eta;
    for (int j = 0; j < K; j += LANES) store(innovations + row + j, load(coordinates + row + j) - load(expected + row + j));
  }
  if (!day_by_day) {
    add_product(alpha, {eta, stride, 1}, to_logits, T, K, J, stride);
    for (long t = 0; t < T; t++) concentrate(t);
  }

  alignas(64) double ones[MAX_STRIDE], zeros[MAX_STRIDE] = {}, unused[MAX_STRIDE] = {};
  for (double& one : ones) one = 1;
  double* d_logit = eta;
  const double value = ScaledDirichlet(days, ones, zeros, scratch).log_density(alpha, d_logit, unused);

  // Reverse, in the same steps. `d_logit` holds the derivative in log α until `to_logit` has had the day.
  double *d_eta = by_day(), *d_log_phi = scratch.zeros(T);
  const auto to_logit = [&](long t) {
    double* row = d_logit + t * stride;
    Lanes total = ZERO;
    for (int j = 0; j < J; j += LANES) total += load(row + j);
    const double shared = (d_log_phi[t] = sum(total)) / phi[t];
    for (int j = 0; j < J; j += LANES) add_to(row + j, -shared * load(alpha + t * stride + j));
  };
  if (!day_by_day) {
    for (long t = 0; t < T; t++) to_logit(t);
    add_product(d_eta, {d_logit, stride, 1}, to_logits_transposed, T, J, K, stride);
  }
  for (long t = T - 1, row = t * stride; Q && t >= 0; t--, row -= stride) {
    if (!days.counted[t]) continue;
    alignas(64) double d_innovation[MAX_STRIDE], d_log_parts[MAX_STRIDE];
    for (int j = 0; j < J; j += LANES) store(d_innovation + j, ZERO), store(d_log_parts + j, ZERO);
    ma.add_backward(d_innovation, d_eta + row, 1);
    if (!centred) {
      for (int j = 0; j < K; j += LANES) add_to(d_eta + row + j, -load(d_innovation + j));
      continue;
    }
    add_row(d_log_parts, d_innovation, contrast_transposed, K, J);
    for (int j = 0; j < J; j += LANES) {
      const Lanes own = load(alpha + row + j);
      add_to(d_logit + row + j, own > 0 ? -own * gamma_family(own).trigamma * load(d_log_parts + j) : ZERO);
    }
    to_logit(t);
    add_row(d_eta + row, d_logit + row, to_logits_transposed, J, K);
  }

  ar.gradient(deviations, d_eta, T, gradient + ar_start, scratch);
  ma.gradient(innovations, d_eta, T, gradient + ma_start, scratch);
  days.precision_gradient(d_log_phi, gradient + K * R);
  if (P && on_deviations) {
    double* d_deviations = static_cast<double*>(memset(alpha, 0, 8 * days.cells()));
    ar.add_backward(d_deviations, d_eta, T);
    add_scaled(d_eta, d_deviations, -1, days.cells());
  }
  double* d_beta = scratch.zeros(R * stride);
  add_over_days(d_beta, days.regressors(), d_eta, T, R, K, stride);
  for (int i = 0; i < K * R; i++) gradient[i] = d_beta[i % R * stride + i / R];
  return value;
}
