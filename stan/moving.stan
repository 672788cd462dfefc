// The moving-states model of docs/model.md, for one window of the history, in whitened coordinates.
//
// The caller supplies the posterior mode and a triangular root of the covariance there. They change how fast the
// sampler mixes, never the posterior.
functions {
  // Both are in kernel/stan.hpp.
  vector root_times(vector z, data array[] int heights, data array[] real columns);
  real moving_log_likelihood(vector theta, data array[] int layout, data array[] real reals);
}
data {
  int<lower=1> C;  // coefficients
  vector[C] mode;
  array[C] int heights;
  array[sum(heights)] real columns;

  // The Gaussian prior. It is independent but for B blocks of W coefficients, each a yearly pair of all the buckets.
  vector[C] prior_mean;
  vector<lower=0>[C] prior_sd;
  int<lower=0> B;
  int<lower=0> W;
  array[B] int block_start;
  array[B] matrix[W, W] decorrelation;

  // The days, as the kernel reads them.
  int layout_size;
  array[layout_size] int layout;
  int reals_size;
  array[reals_size] real reals;
}
parameters {
  vector[C] z;
}
model {
  vector[C] theta = mode + root_times(z, heights, columns);
  vector[C] u = (theta - prior_mean) ./ prior_sd;
  for (b in 1:B) {
    vector[W] independent = decorrelation[b] * segment(u, block_start[b], W);
    u[block_start[b]:(block_start[b] + W - 1)] = independent;
  }
  target += -0.5 * dot_self(u);
  target += moving_log_likelihood(theta, layout, reals);
}
