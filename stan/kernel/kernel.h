// The kernel's interface, which Stan links and Python loads.
//
// A model's data comes as two flat arrays. `layout` holds the sizes and indices, and `values` the reals, each in
// the order in which the model's header reads them. A "row" of buckets is padded with zeros to the layout's stride.
#pragma once

extern "C" {

// The vector path in use: portable, avx2 or avx512. It is the widest that the CPU has, or the one that the
// environment variable BDARMA_KERNEL names. Null if that names one that cannot run here.
const char* bdarma_path();

// The log likelihoods. Each fills `gradient`, and is minus infinity where it cannot be computed.
// `states`, unless null, receives the ten states of each bucket after the last day.
double bdarma_moving(const int* layout, const double* values, const double* theta, double* gradient, double* states);
double bdarma_arma(const int* layout, const double* values, const double* theta, double* gradient);

// out += M x, and out += M' x. M is square, and `columns` holds the first `heights[j]` cells of each column j.
void bdarma_product(int size, const int* heights, const double* columns, const double* x, double* out);
void bdarma_transposed_product(int size, const int* heights, const double* columns, const double* x, double* out);
}

// One vector path's functions.
struct KernelPath {
  const char* name;
  decltype(&bdarma_moving) moving;
  decltype(&bdarma_arma) arma;
  decltype(&bdarma_product) product, transposed_product;
};
