// What the models share: the observed days, their precision, and their scaled Dirichlet density.

// Beyond this sum of concentrations, the rounding of lgamma would pass for a good fit.
constexpr double MAX_PRECISION = 1e10;

// A cell whose share is 0 is left out of its day's density, and so is the padding. A censored cell's share is its
// detection limit.
struct Days {
  int stride, count, buckets, mean_terms, precision_terms, series_terms, censored;
  const int *counted, *censored_cells;
  const double *shares, *log_shares, *mean_regressors, *precision_regressors;

  Days(Cursor<const int>& layout, Cursor<const double>& values)
      : stride(layout.one()),
        count(layout.one()),
        buckets(layout.one()),
        mean_terms(layout.one()),
        precision_terms(layout.one()),
        series_terms(layout.one()),
        censored(layout.one()),
        counted(layout.take(count)),
        censored_cells(layout.take(censored)),  // day * stride + bucket
        shares(values.take(cells())),
        log_shares(values.take(cells())),
        mean_regressors(values.take(long(count) * mean_terms)),            // day by day
        precision_regressors(values.take(long(count) * precision_terms)) {}  // term by term

  long cells() const { return long(count) * stride; }
  Cells regressors() const { return {mean_regressors, mean_terms, 1}; }

  double* precision(const double* gamma, Scratch& scratch) const {
    double* phi = scratch.zeros(count);
    for (long s = 0; s < precision_terms; s++) add_scaled(phi, precision_regressors + s * count, gamma[s], count);
    for (int t = 0; t < count; t += LANES) store(phi + t, exp(load(phi + t)));
    return phi;
  }

  void precision_gradient(const double* d_log_phi, double* d_gamma) const {
    for (long s = 0; s < precision_terms; s++) d_gamma[s] = dot(precision_regressors + s * count, d_log_phi, count);
  }
};

// With w = κy / Σκy, a day's log density is lgamma(Σα) - Σ lgamma(α) + Σ α log w - Σ log y.
class ScaledDirichlet {
 public:
  ScaledDirichlet(const Days& days, const double* kappa, const double* log_kappa, Scratch& scratch)
      : days_(days),
        kappa_(kappa),
        log_kappa_(log_kappa),
        total_(scratch.zeros(days.count)),
        scale_(scratch.zeros(days.count)),
        log_scale_(scratch.zeros(days.count)),
        d_total_(scratch.zeros(days.count)),
        d_log_scale_(scratch.zeros(days.count)),
        d_censored_(scratch.zeros(days.censored)) {}

  // The sum over days. `d_log_alpha` may be `alpha` itself. `d_log_kappa` gains only what passes through w.
  double log_density(const double* alpha, double* d_log_alpha, double* d_log_kappa) {
    double value = whole_days(alpha);
    value += censoring(alpha, d_log_kappa);
    value += each_cell(alpha, d_log_alpha, d_log_kappa);
    for (int i = 0; i < days_.censored; i++) d_log_alpha[days_.censored_cells[i]] += d_censored_[i];
    return __builtin_isfinite(value) ? value : NO_DENSITY;
  }

 private:
  double whole_days(const double* alpha) {
    bool sound = true;
    for (long t = 0; t < padded(days_.count); t++) {
      total_[t] = scale_[t] = 1;
      if (t >= days_.count || !days_.counted[t]) continue;
      Lanes total = ZERO, scale = ZERO;
      for (int j = 0; j < days_.buckets; j += LANES) {
        total += load(alpha + t * days_.stride + j);
        scale += load(kappa_ + j) * load(days_.shares + t * days_.stride + j);
      }
      total_[t] = sum(total), scale_[t] = sum(scale), d_log_scale_[t] = -total_[t];
      sound &= total_[t] < MAX_PRECISION;
    }
    Lanes value = ZERO;
    for (int t = 0; t < days_.count; t += LANES) {
      const Gamma of_total = gamma_family(load(total_ + t));
      value += load(d_log_scale_ + t) < 0 ? of_total.lgamma : ZERO;
      store(d_total_ + t, of_total.digamma);
      store(log_scale_ + t, log(load(scale_ + t)));
    }
    return sound ? sum(value) : NO_DENSITY;
  }

  // The probability of lying below the limit, over the density there, is y (1 - y) / α times the series of
  // DLMF 8.17.8, whose term k + 1 is term k times w (Σα + k) / (α + k + 1).
  double censoring(const double* alpha, double* d_log_kappa) {
    double value = 0;
    for (int first = 0; first < days_.censored; first += LANES) {
      const int count = days_.censored - first < LANES ? days_.censored - first : LANES;
      int day[LANES], bucket[LANES];
      Lanes own = ZERO + 1, total = own, y = ZERO + 0.5, w = ZERO;
      for (int i = 0; i < count; i++) {
        const int cell = days_.censored_cells[first + i];
        day[i] = cell / days_.stride, bucket[i] = cell % days_.stride;
        own[i] = alpha[cell], total[i] = total_[day[i]], y[i] = days_.shares[cell];
        w[i] = kappa_[bucket[i]] * y[i] / scale_[day[i]];
      }
      Lanes term = ZERO + 1, term_by_total = ZERO, harmonic = ZERO;
      Lanes series = term, by_own = ZERO, by_total = ZERO, by_log_w = ZERO;
      for (double k = 0; k < days_.series_terms && sum(term) > 1e-13; k++) {
        const Lanes over = 1 / (own + (k + 1));
        term_by_total = (term_by_total * (total + k) + term) * (w * over);
        term *= (total + k) * (w * over);
        harmonic += over;
        series += term, by_own -= term * harmonic, by_total += term_by_total, by_log_w += (k + 1) * term;
      }
      const Lanes log_ratio = log(series * y * (1 - y)) - log(own), over = 1 / series;
      by_own = by_own * over * own - 1, by_total *= over, by_log_w *= over;
      for (int i = 0; i < count; i++) {
        value += log_ratio[i];
        d_censored_[first + i] = by_own[i];
        d_total_[day[i]] += by_total[i];
        d_log_scale_[day[i]] -= by_log_w[i];
        d_log_kappa[bucket[i]] += by_log_w[i];
      }
    }
    return value;
  }

  double each_cell(const double* alpha, double* d_log_alpha, double* d_log_kappa) {
    Lanes value = ZERO;
    for (int j = 0; j < days_.buckets; j += LANES) {
      const Lanes kappa = load(kappa_ + j), log_kappa = load(log_kappa_ + j);
      Lanes by_kappa = ZERO;
      for (long t = 0, cell = j; t < days_.count; t++, cell += days_.stride) {
        const Lanes y = load(days_.shares + cell), log_y = load(days_.log_shares + cell);
        const Lanes own = y > 0 ? load(alpha + cell) : ZERO, log_w = log_y + log_kappa - log_scale_[t];
        const Gamma of_own = gamma_family(y > 0 ? own : ZERO + 1);
        value += y > 0 ? own * log_w - of_own.lgamma - log_y : ZERO;
        store(d_log_alpha + cell, own * (d_total_[t] - of_own.digamma + log_w));
        by_kappa += own + kappa * y * (d_log_scale_[t] / scale_[t]);
      }
      add_to(d_log_kappa + j, by_kappa);
    }
    return sum(value);
  }

  const Days& days_;
  const double *kappa_, *log_kappa_;
  double *total_, *scale_, *log_scale_, *d_total_, *d_log_scale_, *d_censored_;
};

// The odds exp(logit) of a day's open cells, whose sum is returned. Clamping keeps every concentration above zero.
inline double odds_of(const double* logits, const double* shares, double* odds, int buckets) {
  Lanes total = ZERO;
  for (int j = 0; j < buckets; j += LANES) {
    const Lanes own = load(shares + j) > 0 ? exp(load(logits + j)) : ZERO;
    store(odds + j, own);
    total += own;
  }
  return sum(total);
}
