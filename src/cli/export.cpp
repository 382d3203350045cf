#include "bcdnet/errors.hpp"
#include "cli/commands.hpp"
#include "job/common.hpp"
#include "model/model_file.hpp"
#include "model/onnx_export.hpp"
#include "support/files.hpp"

namespace bcdnet::cli {

ExitStatus run_export(const comm::Communicator& comm, const config::Settings& settings) {
  job::on_root(comm, [&] {
    job::refuse_to_replace_inputs(settings.onnx, settings);
#ifdef BCDNET_HAS_ONNX
    const auto model =
        model::load_model(comm::Communicator::self(), job::model_path(settings.model));
    write_atomically(settings.onnx, model::to_onnx(model));
#else
    throw Error("this bcdnet was built without ONNX; install libonnx-dev and rebuild");
#endif
  });
  return ExitStatus::done;
}

}  // namespace bcdnet::cli
