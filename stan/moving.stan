// The moving-states model of docs/model.md, for one window of the history, in whitened coordinates.
//
// The caller supplies the posterior mode and a root of the covariance there. It chooses the root under which the
// Gaussian prior is independent in z. That choice changes how fast the sampler mixes, never the posterior.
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
  vector[C] prior_mean;
  vector<lower=0>[C] prior_sd;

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
  target += normal_lpdf(z | prior_mean, prior_sd);
  target += moving_log_likelihood(theta, layout, reals);
}
