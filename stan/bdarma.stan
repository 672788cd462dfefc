// B-DARMA(P,Q) of Katz, Brusch & Weiss (arXiv 2303.17478), sampled in whitened coordinates.
// The caller supplies the posterior mode and a factor of the inverse information there. That choice
// changes how fast the sampler mixes, never the posterior.
functions {
#include functions/coefficients.stan
#include functions/mean.stan
#include functions/dirichlet.stan
}
data {
  int<lower=1> N;  // days in the likelihood
  int<lower=2> J;  // buckets
  int<lower=0> P;
  int<lower=0> Q;
  int<lower=1> R;  // terms in each mean coordinate
  int<lower=1> S;  // terms in the log precision
  int<lower=0, upper=1> centred;

  matrix[N, J] log_shares;
  matrix[J, J - 1] contrast;   // log shares to link coordinates
  matrix[J - 1, J] to_logits;  // link coordinates to logits
  matrix[N, S] precision_terms;

  // basis * loading is [terms, then for each lag: lagged terms, lagged coordinates]. Lagged Fourier
  // and trend terms are linear in the current ones, so the basis is much narrower than that.
  int<lower=1> rank_of_basis;
  matrix[N, rank_of_basis] basis;
  matrix[rank_of_basis, R + P * (R + J - 1)] loading;
  array[N] int<lower=0> run;  // how many of these days directly precede each, without a gap

  int<lower=0> F;  // free cells in one lag matrix
  array[F] int<lower=1, upper=J - 1> free_row;
  array[F] int<lower=1, upper=J - 1> free_col;

  int<lower=0> Z;  // censored cells
  array[Z] int<lower=1, upper=N> censored_day;
  array[Z] int<lower=1, upper=J> censored_bucket;
  int<lower=1> series_terms;

  int<lower=1> C;  // coefficients: mean, precision, AR, MA
  int<lower=0> G;  // groups that share a half-Cauchy scale
  vector[C] prior_mean;
  vector<lower=0>[C] prior_sd;
  array[C] int<lower=0, upper=G> group;

  vector[C] mode;
  matrix[C, C] root;
  vector[G] log_scale_mode;
  vector<lower=0>[G] log_scale_sd;
  vector<lower=0, upper=1>[C] prior_weight;

  // Slow terms of the mean, whose offsets from the mode are rescaled by their precision given A.
  int<lower=0> slow;
  array[slow] int<lower=1, upper=R> slow_term;
  matrix[J - 1, J - 1] weight_root;
  matrix[J - 1, J - 1] directions;
  vector[slow * (J - 1) * (J - 1)] ridges;
  vector[slow * (J - 1) * (J - 1)] standardisers;
  real log_factor_at_mode;
}
transformed data {
  int K = J - 1;
  int last_beta = R * K;
  int last_gamma = last_beta + S;
  int last_ar = last_gamma + P * F;
  matrix[N, K] coordinates = log_shares * contrast;
  vector[N * J] shares = exp(to_vector(log_shares));
  array[Z] int censored_cell;
  array[C] int scale_index;
  matrix[R, K] beta_at_mode = to_matrix(mode[1:last_beta], R, K);
  array[slow] matrix[K, K] ridge;
  array[slow] matrix[K, K] standardiser;
  for (s in 1:slow) {
    ridge[s] = to_matrix(segment(ridges, (s - 1) * K * K + 1, K * K), K, K);
    standardiser[s] = to_matrix(segment(standardisers, (s - 1) * K * K + 1, K * K), K, K);
  }
  for (i in 1:Z) censored_cell[i] = (censored_bucket[i] - 1) * N + censored_day[i];
  for (c in 1:C) scale_index[c] = group[c] + 1;
}
parameters {
  vector[C] z;
  vector[G] z_scale;
}
model {
  vector[C] theta;
  vector[G] shift = log_scale_sd .* z_scale;
  vector[G] log_scale = log_scale_mode + shift;
  matrix[R, K] beta;
  matrix[K, K * P] ar;
  if (G == 0) {
    theta = mode + root * z;
  } else {
    vector[C] spread = spread_given_scale(prior_weight, append_row(0, shift)[scale_index]);
    theta = prior_mean + spread .* (spread .* (mode - prior_mean) + root * z);
    target += sum(log(spread));  // Jacobian
  }
  beta = to_matrix(theta[1:last_beta], R, K);
  ar = lag_matrices(segment(append_row(theta, 0), last_gamma + 1, P * F), P, K, free_row, free_col);
  if (slow > 0) {
    matrix[K, K] from_data = crossprod(weight_root * long_run_gain(ar) * directions);
    for (s in 1:slow) {
      int r = slow_term[s];
      matrix[K, K] lower_factor = cholesky_decompose(from_data + ridge[s]);
      row_vector[K] standard = (beta[r] - beta_at_mode[r]) * standardiser[s]';
      beta[r] = beta_at_mode[r] + mdivide_right_tri_low(standard, lower_factor) * directions';
      target += -sum(log(diagonal(lower_factor)));  // Jacobian
    }
    target += log_factor_at_mode;
    theta[1:last_beta] = to_vector(beta);
  }

  if (G == 0) {
    target += normal_lpdf(theta | prior_mean, prior_sd);
  } else {
    target += normal_lpdf(theta | prior_mean, prior_sd .* exp(append_row(0, log_scale))[scale_index]);
    target += cauchy_lpdf(exp(log_scale) | 0, 1) + G * log2() + sum(log_scale);
  }
  {
    matrix[rank_of_basis, K] weights = loading * stacked_weights(beta, ar);
    vector[N] precision = exp(precision_terms * theta[(last_beta + 1):last_gamma]);
    matrix[N, J] logits;
    vector[N * J] concentration;
    if (Q == 0) {
      logits = basis * (weights * to_logits);
    } else {
      matrix[K, K * Q] ma = lag_matrices(theta[(last_ar + 1):C], Q, K, free_row, free_col);
      if (centred) {
        logits = centred_ma_logits(basis * weights, coordinates, ma, run, precision, contrast, to_logits);
      } else {
        logits = raw_ma_logits(basis * weights, coordinates, ma, run, to_logits);
      }
    }
    concentration = concentrations(logits, precision);
    target += dirichlet_days(shares, concentration, precision);
    if (Z > 0) {
      target += censoring(shares[censored_cell], concentration[censored_cell], precision[censored_day],
                          series_terms);
    }
  }
}
