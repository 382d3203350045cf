#include "bcdnet/predict.h"

#include <alloca.h>
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <filesystem>
#include <variant>

#include "bcdnet/errors.hpp"
#include "model/files/model_file.hpp"
#include "model/inference/point_network.hpp"
#include "support/files.hpp"

namespace bcdnet {
namespace {

/// Where a call's results go. All but `y` may be null.
struct Results {
  double* y;
  double* deviation;
  double* jacobian;
};

template <class T>
class PointEnsemble {
 public:
  explicit PointEnsemble(const model::Model& model)
      : inputs_(model.schema.width), outputs_(model.schema.outputs()) {
    for (const model::Model* member : model.members()) {
      scratch_bytes_ = std::max<std::size_t>(
          scratch_bytes_, sizeof(T) * members_.emplace_back(*member).scratch_size());
    }
    constexpr std::size_t kMostStackBytes = 1 << 20;
    if (scratch_bytes_ > kMostStackBytes) {
      throw InputError(
          fmt::format("a call would need {} bytes of stack, which is too many", scratch_bytes_));
    }
  }

  bool evaluate(const double* x, Results out) const {
    fill(out, 0);
    T* scratch = static_cast<T*>(alloca(scratch_bytes_));
    const auto count = static_cast<double>(members_.size());
    double seen = 0;
    for (const model::PointNetwork<T>& member : members_) {
      const T* y = member.forward(x, scratch);
      if (y == nullptr || !std::all_of(y, y + outputs_, [](T z) { return std::isfinite(z); })) {
        fill(out, NAN);
        return false;
      }
      ++seen;
      for (std::int64_t k = 0; k < outputs_; ++k) {  // Welford's running mean and squares
        const double surprise = y[k] - out.y[k];
        out.y[k] += surprise / seen;
        if (out.deviation != nullptr) out.deviation[k] += surprise * (y[k] - out.y[k]);
      }
      if (out.jacobian != nullptr) member.add_jacobian(1 / count, scratch, out.jacobian);
    }
    for (std::int64_t k = 0; out.deviation != nullptr && k < outputs_; ++k)
      out.deviation[k] = std::sqrt(out.deviation[k] / count);
    return true;
  }

 private:
  void fill(Results out, double value) const {
    std::fill_n(out.y, outputs_, value);
    if (out.deviation != nullptr) std::fill_n(out.deviation, outputs_, value);
    if (out.jacobian != nullptr) std::fill_n(out.jacobian, outputs_ * inputs_, value);
  }

  std::int64_t inputs_, outputs_;
  std::vector<model::PointNetwork<T>> members_;
  std::size_t scratch_bytes_ = 1;
};

using AnyEnsemble = std::variant<PointEnsemble<float>, PointEnsemble<double>>;

model::Model read_model(std::filesystem::path path) {
  if (std::error_code unreadable; std::filesystem::is_directory(path, unreadable))
    path /= "model.safetensors";
  return model::parse_model_file(model::read_model_bytes(path), path);
}

}  // namespace
}  // namespace bcdnet

struct bcdnet_model {
  int inputs;
  int outputs;
  bcdnet::AnyEnsemble ensemble;

  int evaluate(const double* x, bcdnet::Results out) const {
    return std::visit([&](const auto& any) { return any.evaluate(x, out); }, ensemble) ? 0 : 1;
  }
};

bcdnet_model* bcdnet_open(const char* path, char* error, size_t error_size) {
  using namespace bcdnet;
  try {
    const model::Model model = read_model(path != nullptr ? path : "");
    return new bcdnet_model{static_cast<int>(model.schema.width),
                            static_cast<int>(model.schema.outputs()),
                            model.double_precision ? AnyEnsemble(PointEnsemble<double>(model))
                                                   : AnyEnsemble(PointEnsemble<float>(model))};
  } catch (const std::exception& failure) {
    if (error != nullptr) std::snprintf(error, error_size, "%s", failure.what());
    return nullptr;
  }
}

void bcdnet_close(bcdnet_model* model) { delete model; }

int bcdnet_inputs(const bcdnet_model* model) { return model != nullptr ? model->inputs : 0; }

int bcdnet_outputs(const bcdnet_model* model) { return model != nullptr ? model->outputs : 0; }

int bcdnet_predict(const bcdnet_model* model, const double* x, double* y, double* deviation) {
  return model->evaluate(x, {y, deviation, nullptr});
}

int bcdnet_jacobian(const bcdnet_model* model, const double* x, double* y, double* jacobian) {
  return model->evaluate(x, {y, nullptr, jacobian});
}
