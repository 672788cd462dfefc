// The kernel as Stan functions. Each hands Stan's autodiff a finished gradient.
//
// They are plain overloads, which suit both the Stan compilers that declare a template for an undefined function
// and those that do not. Call them with named variables, since the former would pass an expression to their template.
#include <stan/model/model_header.hpp>

#include "kernel.h"

namespace bdarma_model_namespace {

using Unknowns = Eigen::Matrix<stan::math::var, -1, 1>;
using Layout = std::vector<int>;
using Values = std::vector<double>;

inline double moving_kernel(const int* layout, const double* values, const double* theta, double* gradient) {
  return bdarma_moving(layout, values, theta, gradient, nullptr);
}

template <typename Kernel>
double by_kernel(Kernel kernel, const Eigen::VectorXd& theta, const Layout& layout, const Values& values) {
  Eigen::VectorXd gradient(theta.size());
  return kernel(layout.data(), values.data(), theta.data(), gradient.data());
}

template <typename Kernel>
stan::math::var by_kernel(Kernel kernel, const Unknowns& theta, const Layout& layout, const Values& values) {
  stan::arena_t<Unknowns> operands = theta;
  stan::arena_t<Eigen::VectorXd> at = operands.val(), gradient(theta.size());
  stan::math::var value = kernel(layout.data(), values.data(), at.data(), gradient.data());
  stan::math::reverse_pass_callback([=]() mutable { operands.adj() += value.adj() * gradient; });
  return value;
}

#define LOG_LIKELIHOOD(name, kernel, Scalar)                                                                     \
  inline Scalar name(const Eigen::Matrix<Scalar, -1, 1>& theta, const Layout& layout, const Values& values,     \
                     std::ostream*) {                                                                            \
    return by_kernel(kernel, theta, layout, values);                                                             \
  }
LOG_LIKELIHOOD(moving_log_likelihood, moving_kernel, double)
LOG_LIKELIHOOD(moving_log_likelihood, moving_kernel, stan::math::var)
LOG_LIKELIHOOD(arma_log_likelihood, bdarma_arma, double)
LOG_LIKELIHOOD(arma_log_likelihood, bdarma_arma, stan::math::var)
#undef LOG_LIKELIHOOD

inline Eigen::VectorXd root_times(const Eigen::VectorXd& z, const Layout& heights, const Values& columns,
                                  std::ostream*) {
  Eigen::VectorXd out = Eigen::VectorXd::Zero(z.size());
  bdarma_product(z.size(), heights.data(), columns.data(), z.data(), out.data());
  return out;
}

// `heights` and `columns` are the model's data, so they outlive the reverse pass.
inline Unknowns root_times(const Unknowns& z, const Layout& heights, const Values& columns, std::ostream*) {
  stan::arena_t<Unknowns> operands = z;
  stan::arena_t<Unknowns> out = root_times(Eigen::VectorXd(operands.val()), heights, columns, nullptr);
  stan::math::reverse_pass_callback([operands, out, &heights, &columns]() mutable {
    Eigen::VectorXd from = out.adj(), back = Eigen::VectorXd::Zero(from.size());
    bdarma_transposed_product(from.size(), heights.data(), columns.data(), from.data(), back.data());
    operands.adj() += back;
  });
  return out;
}

// Newer compilers pass a parameter as a view of Stan's own memory, which would convert to either overload above.
template <typename View>
auto root_times(const Eigen::MatrixBase<View>& z, const Layout& heights, const Values& columns, std::ostream*) {
  return root_times(Eigen::Matrix<typename View::Scalar, -1, 1>(z), heights, columns, nullptr);
}

}  // namespace bdarma_model_namespace
