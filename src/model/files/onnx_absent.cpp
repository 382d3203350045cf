#include "bcdnet/errors.hpp"
#include "model/files/onnx_export.hpp"

namespace bcdnet::model {

std::string to_onnx(const Model& /*model*/, std::optional<double> /*level*/, bool /*doubles*/) {
  throw Error("this bcdnet was built without ONNX; install libonnx-dev and rebuild");
}

}  // namespace bcdnet::model
