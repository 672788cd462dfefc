// Matrix products, for the shapes that the models have.

// A matrix that is read cell by cell, so that it can be transposed for nothing.
struct Cells {
  const double* start;
  long by_row, by_column;
  Cells transposed() const { return {start, by_column, by_row}; }
};

// out += a b, for `rows` rows of a. The rows of b and of out are `stride` apart, and hold `width` values.
// BLOCK rows at once share each load of b.
template <int BLOCK = 8>
inline void add_product(double* out, Cells a, const double* b, int rows, int inner, int width, int stride) {
  for (; rows >= BLOCK; rows -= BLOCK, out += BLOCK * stride, a.start += BLOCK * a.by_row) {
    for (int j = 0; j < width; j += LANES) {
      Lanes total[BLOCK];
      for (int i = 0; i < BLOCK; i++) total[i] = load(out + i * stride + j);
      for (long k = 0; k < inner; k++) {
        const Lanes row = load(b + k * stride + j);
        for (int i = 0; i < BLOCK; i++) total[i] += a.start[i * a.by_row + k * a.by_column] * row;
      }
      for (int i = 0; i < BLOCK; i++) store(out + i * stride + j, total[i]);
    }
  }
  if constexpr (BLOCK > 1) add_product<BLOCK / 2>(out, a, b, rows, inner, width, stride);
}

// out += a' b, where both have `days` rows. A few days at a time stay in the cache.
inline void add_over_days(double* out, Cells a, const double* b, int days, int rows, int width, int stride) {
  for (long first = 0; first < days; first += 128) {
    const Cells part = {a.start + first * a.by_row, a.by_row, a.by_column};
    add_product(out, part.transposed(), b + first * stride, rows, days - first < 128 ? days - first : 128, width, stride);
  }
}

inline double dot(const double* a, const double* b, int count) {
  Lanes even = ZERO, odd = ZERO;
  int i = 0;
  for (; i + 2 * LANES <= count; i += 2 * LANES) {
    even += load(a + i) * load(b + i);
    odd += load(a + i + LANES) * load(b + i + LANES);
  }
  double total = sum(even + odd);
  for (; i < count; i++) total += a[i] * b[i];
  return total;
}

inline void add_scaled(double* out, const double* a, double scale, int count) {
  int i = 0;
  for (; i + LANES <= count; i += LANES) add_to(out + i, scale * load(a + i));
  for (; i < count; i++) out[i] += scale * a[i];
}

void product(int size, const int* heights, const double* columns, const double* x, double* out) {
  for (int j = 0; j < size; columns += heights[j++]) add_scaled(out, columns, x[j], heights[j]);
}

void transposed_product(int size, const int* heights, const double* columns, const double* x, double* out) {
  for (int j = 0; j < size; columns += heights[j++]) out[j] += dot(columns, x, heights[j]);
}
