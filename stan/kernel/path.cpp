// One vector path. It is compiled once for each, with PATH as its name and LANES doubles to a vector.
//
// All that it includes has internal linkage, and uses no inline code of the standard library. Otherwise the linker
// could keep one path's copy of a function for all, and run AVX-512 on a CPU without it.
#include <stdlib.h>
#include <string.h>

#include "kernel.h"

namespace {
#include "lanes.hpp"
#include "special.hpp"
#include "products.hpp"
#include "dirichlet.hpp"
#include "moving.hpp"
#include "arma.hpp"
}  // namespace

#define QUOTED(name) #name
#define NAMED(name) QUOTED(name)

extern const KernelPath PATH = {NAMED(PATH), moving_log_likelihood, arma_log_likelihood, product, transposed_product};
