// B-DARMA(P,Q) of Katz, Brusch & Weiss (arXiv 2303.17478), sampled in whitened coordinates.
// The caller supplies the posterior mode and a factor of the inverse information there. That choice
// changes how fast the sampler mixes, never the posterior.
functions {
#include functions/coefficients.stan
  // Both are in kernel/stan.hpp.
  vector root_times(vector z, data array[] int heights, data array[] real columns);
  real arma_log_likelihood(vector theta, data array[] int layout, data array[] real reals);
}
data {
  int<lower=1> K;  // coordinates
  int<lower=0> P;
  int<lower=1> R;  // terms in each mean coordinate
  int<lower=1> S;  // terms in the log precision

  // The days and the model's form, as the kernel reads them.
  int layout_size;
  array[layout_size] int layout;
  int reals_size;
  array[reals_size] real reals;

  int<lower=0> F;  // free cells in one lag matrix
  array[F] int<lower=1, upper=K> free_row;
  array[F] int<lower=1, upper=K> free_col;

  int<lower=1> C;  // coefficients: mean, precision, AR, MA
  int<lower=0> G;  // groups that share a half-Cauchy scale
  vector[C] prior_mean;
  vector<lower=0>[C] prior_sd;
  array[C] int<lower=0, upper=G> group;

  vector[C] mode;
  array[C] int heights;
  array[sum(heights)] real columns;
  vector[G] log_scale_mode;
  vector<lower=0>[G] log_scale_sd;
  vector<lower=0, upper=1>[C] prior_weight;

  // Slow terms of the mean, whose offsets from the mode are rescaled by their precision given A.
  int<lower=0> slow;
  array[slow] int<lower=1, upper=R> slow_term;
  matrix[K, K] weight_root;
  matrix[K, K] directions;
  vector[slow * K * K] ridges;
  vector[slow * K * K] standardisers;
  real log_factor_at_mode;
}
transformed data {
  int last_beta = R * K;
  int last_gamma = last_beta + S;
  array[C] int scale_index;
  matrix[R, K] beta_at_mode = to_matrix(mode[1:last_beta], R, K);
  array[slow] matrix[K, K] ridge;
  array[slow] matrix[K, K] standardiser;
  for (s in 1:slow) {
    ridge[s] = to_matrix(segment(ridges, (s - 1) * K * K + 1, K * K), K, K);
    standardiser[s] = to_matrix(segment(standardisers, (s - 1) * K * K + 1, K * K), K, K);
  }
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
  if (G == 0) {
    theta = mode + root_times(z, heights, columns);
  } else {
    vector[C] spread = spread_given_scale(prior_weight, append_row(0, shift)[scale_index]);
    theta = prior_mean + spread .* (spread .* (mode - prior_mean) + root_times(z, heights, columns));
    target += sum(log(spread));  // Jacobian
  }
  if (slow > 0) {
    matrix[R, K] beta = to_matrix(theta[1:last_beta], R, K);
    matrix[K, K * P] ar = lag_matrices(segment(theta, last_gamma + 1, P * F), P, K, free_row, free_col);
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
  target += arma_log_likelihood(theta, layout, reals);
}
