// The paper's equations, day by day, with nothing done for speed. It is the oracle and the speed
// baseline of bdarma.stan, and shares no code with it.
functions {
  // link: 1 additive, 2 centred, 3 isometric. `log_parts` has the reference first.
  vector to_coordinates(vector log_parts, int link) {
    int K = rows(log_parts) - 1;
    vector[K] result;
    for (k in 1:K) {
      if (link == 1) result[k] = log_parts[k + 1] - log_parts[1];
      if (link == 2) result[k] = log_parts[k + 1] - mean(log_parts);
      if (link == 3) result[k] = sqrt(k / (k + 1.0)) * (log_parts[k + 1] - mean(log_parts[1:k]));
    }
    return result;
  }

  vector to_shares(vector eta, int link) {
    int K = rows(eta);
    vector[K + 1] logits = append_row(0, eta);
    if (link == 2) logits[1] = -sum(eta);
    if (link == 3) {
      for (k in 1:K) {
        real earlier = mean(logits[1:k]);
        logits[k + 1] = earlier + eta[k] * sqrt((k + 1.0) / k);
      }
    }
    return softmax(logits);
  }
}
data {
  int T;
  int J;
  int P;
  int Q;
  int R;
  int S;
  int link;
  int centred;
  array[T] vector[J] y;  // the reference first
  array[T] vector[R] x;
  array[T] vector[S] z;
  array[J - 1, J - 1] int free;
  int C;
  int G;
  vector[C] prior_mean;
  vector[C] prior_sd;
  array[C] int group;
}
transformed data {
  int K = J - 1;
  int m = max(P, Q);
  array[T] vector[K] linked;
  for (t in 1:T) linked[t] = to_coordinates(log(y[t]), link);
}
parameters {
  vector[C] theta;
  vector<lower=0>[G] lambda;
}
model {
  matrix[K, R] beta = to_matrix(theta[1:(K * R)], K, R, 0);
  vector[S] gamma = segment(theta, K * R + 1, S);
  array[P + Q] matrix[K, K] lag;
  array[T] vector[K] level;
  array[T] vector[K] innovation;
  int used = K * R + S;
  for (i in 1:(P + Q)) {
    for (r in 1:K) {
      for (s in 1:K) {
        used += free[r, s];
        lag[i, r, s] = free[r, s] ? theta[used] : 0.0;
      }
    }
  }

  target += cauchy_lpdf(lambda | 0, 1) + G * log2();
  for (c in 1:C) {
    target += normal_lpdf(theta[c] | prior_mean[c], prior_sd[c] * (group[c] > 0 ? lambda[group[c]] : 1.0));
  }

  for (t in 1:T) level[t] = beta * x[t];
  for (t in 1:m) innovation[t] = rep_vector(0, K);
  for (t in (m + 1):T) {
    vector[K] eta = level[t];
    vector[J] alpha;
    for (p in 1:P) eta += lag[p] * (linked[t - p] - level[t - p]);
    for (q in 1:Q) eta += lag[P + q] * innovation[t - q];
    alpha = exp(dot_product(z[t], gamma)) * to_shares(eta, link);
    target += dirichlet_lpdf(y[t] | alpha);
    if (Q > 0) innovation[t] = linked[t] - (centred ? to_coordinates(digamma(alpha), link) : eta);
  }
}
