// The moving-states likelihood of docs/model.md, day by day, with nothing done for speed. It is the oracle of
// kernel/moving.hpp, and shares no code with it.
data {
  int T;
  int J;
  int R;
  int S;
  array[T, J] int exists;  // no bucket does on a missing day
  array[T, J] int censored;
  array[T] vector[J] y;  // a censored cell is at its limit
  array[T] vector[J] actual;
  array[T] int weekday;
  array[T] row_vector[R] x;
  array[T] vector[S] z;
  vector[3] keep;  // slow, level, weekday
}
parameters {
  vector[R * J + S + 6 * J] theta;
}
model {
  matrix[R, J] beta = to_matrix(theta[1:(R * J)], R, J, 0);
  vector[S] gamma = segment(theta, R * J + 1, S);
  matrix[J, 6] own = to_matrix(tail(theta, 6 * J), J, 6);
  vector[J] kappa = exp(own[:, 1]);
  vector[J] rho = 0.9 * inv_logit(own[:, 6]);
  matrix[J, 5] gain;
  vector[J] fast = rep_vector(0, J);
  vector[J] slow = fast;
  vector[J] level = fast;
  matrix[J, 7] by_weekday = rep_matrix(0, J, 7);
  for (j in 1:J) gain[j] = softmax(append_row(own[j, 2:5]', 0))';

  for (t in 1:T) {
    int n = sum(exists[t]);
    vector[J] error = rep_vector(0, J);
    if (n > 0) {
      array[n] int at;
      int found = 0;
      for (j in 1:J) {
        found += exists[t, j];
        if (exists[t, j]) at[found] = j;
      }
      {
        vector[J] logits = (x[t] * beta)' + fast + slow + level + by_weekday[:, weekday[t]];
        vector[n] mu = softmax(logits[at]);
        vector[n] alpha = exp(dot_product(z[t], gamma)) * kappa[at] .* mu;
        vector[n] scaled = kappa[at] .* y[t, at];
        vector[n] w = scaled / sum(scaled);
        target += dirichlet_lpdf(w | alpha) + sum(log(kappa[at])) - n * log(sum(scaled));
        for (i in 1:n) {
          int j = at[i];
          real rest = sum(alpha) - alpha[i];
          real e = (actual[t, j] / mu[i] - 1) * alpha[i] / (alpha[i] + 0.5);
          error[j] = e > 3 ? 3 + 2 * (e - 3) / (2 + (e - 3)) : e;
          // The bucket's probability of lying below its limit takes the place of its density in y there.
          if (censored[t, j]) {
            target += log(inc_beta(alpha[i], rest, w[i])) - beta_lpdf(w[i] | alpha[i], rest)
                      - log(w[i] * (1 - w[i]) / (y[t, j] * (1 - y[t, j])));
          }
        }
      }
    }
    fast = rho .* fast + gain[:, 1] .* error;
    slow = keep[1] * slow + gain[:, 2] .* error;
    level = keep[2] * level + gain[:, 3] .* error;
    by_weekday[:, weekday[t]] = keep[3] * by_weekday[:, weekday[t]] + gain[:, 4] .* error;
  }
}
