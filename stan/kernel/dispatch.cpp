// Choose a vector path at run time: workers with different CPUs share one cache or one wheel.
#include <cstdlib>
#include <cstring>
#include <initializer_list>

#include "kernel.h"

extern const KernelPath portable, avx2, avx512;

namespace {

const KernelPath* choose() {
  const KernelPath *wide = nullptr, *widest = nullptr;
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) wide = &avx2;
  if (wide && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) widest = &avx512;
#endif
  const char* wanted = std::getenv("BDARMA_KERNEL");
  for (const KernelPath* path : {widest, wide, &portable}) {
    if (path && (!wanted || !*wanted || !std::strcmp(wanted, path->name))) return path;
  }
  return nullptr;
}

const KernelPath* chosen() {
  static const KernelPath* path = choose();
  return path;
}

// Four buckets would leave half of an AVX-512 vector empty, so their rows have no room for one.
const KernelPath* for_stride([[maybe_unused]] int stride) {
#ifdef __x86_64__
  if (chosen() == &avx512 && stride % 8) return &avx2;
#endif
  return chosen();
}

}  // namespace

const char* bdarma_path() { return chosen() ? chosen()->name : nullptr; }

double bdarma_moving(const int* layout, const double* values, const double* theta, double* gradient, double* states) {
  return for_stride(layout[0])->moving(layout, values, theta, gradient, states);
}

double bdarma_arma(const int* layout, const double* values, const double* theta, double* gradient) {
  return for_stride(layout[0])->arma(layout, values, theta, gradient);
}

void bdarma_product(int size, const int* heights, const double* columns, const double* x, double* out) {
  chosen()->product(size, heights, columns, x, out);
}

void bdarma_transposed_product(int size, const int* heights, const double* columns, const double* x, double* out) {
  chosen()->transposed_product(size, heights, columns, x, out);
}
